"""The days of a backtest, without the GIL. See csrc/engine/backtest.h."""

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free

from fastrisk._core.book cimport Resolved, address_of, fr_history, fr_resolved
from fastrisk._core.memory cimport allocate

import numpy as np


cdef extern from "engine/backtest.h" nogil:
    ctypedef struct fr_changes:
        const double *moves
        const double *growth
        ptrdiff_t first_row, rows
        int complete

    ctypedef enum fr_model_kind:
        pass

    ctypedef struct fr_model:
        fr_model_kind kind
        fr_changes changes
        ptrdiff_t window
        const double *weights
        int by_calendar, linear
        double scale
        ptrdiff_t draws
        uint64_t seed
        int path_days, estimator, by_days
        double stretch
        int drift
        double dof

    ctypedef struct fr_forecaster:
        fr_model model
        double *tails
        double *quantiles
        double *transforms
        double seconds

    ctypedef struct fr_backtest:
        const fr_resolved *resolved
        fr_history history
        const ptrdiff_t *places
        const int32_t *slots
        int32_t first_owner
        ptrdiff_t slot_count
        const ptrdiff_t *rows
        const double *elapsed
        ptrdiff_t horizon
        fr_changes outcomes
        double *pnl
        const double *levels
        const double *deep_levels
        ptrdiff_t level_count, deep_count
        uint64_t transform_seed
        fr_forecaster *forecasters
        ptrdiff_t forecaster_count

    void fr_growth(const double *, ptrdiff_t, int, double *)
    ptrdiff_t fr_run_days(const fr_backtest *, ptrdiff_t, ptrdiff_t)


cdef extern from "stats/tails.h" nogil:
    void fr_gather_columns(const double *, ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, double *)


@cython.final
cdef class Changes:
    cdef fr_changes changes
    cdef object memory

    def __cinit__(self, const double[:, :] moves, logarithmic, Py_ssize_t first_row):
        cdef Py_ssize_t rows = moves.shape[0], columns = moves.shape[1], size = rows * columns
        cdef Py_ssize_t first, column, i
        cdef const unsigned char *flags = <const unsigned char *>address_of(logarithmic)
        self.memory = np.empty(2 * size + 8)
        cdef double *own = <double *>address_of(self.memory)
        cdef bint gaps = False
        self.changes = fr_changes(own, own + size, first_row, rows, True)
        with nogil:
            for first in range(0, columns if rows else 0, 16):
                fr_gather_columns(
                    &moves[0, first], moves.strides[0] // 8, moves.strides[1] // 8, rows,
                    min(16, columns - first), own + first * rows,
                )
                for column in range(first, min(first + 16, columns)):
                    fr_growth(own + column * rows, rows, flags[column], own + size + column * rows)
                    for i in range(column * rows, (column + 1) * rows):
                        gaps |= own[i] - own[i] != 0
            self.changes.complete = not gaps
            for i in range(8):
                own[2 * size + i] = 1


cdef fr_model model_of(recipe, Changes changes) except *:
    return fr_model(
        <fr_model_kind><int>recipe.kind, changes.changes, recipe.window,
        <const double *>address_of(recipe.weights), recipe.by_calendar, recipe.linear, recipe.scale,
        recipe.draws, recipe.seed, recipe.path_days, recipe.estimator, recipe.by_days,
        recipe.stretch, recipe.drift, recipe.dof,
    )


@cython.final
cdef class Days:
    cdef fr_backtest job
    cdef tuple kept
    cdef readonly object pnl, tails, quantiles, transforms

    def __cinit__(
        self, Resolved resolved not None, *, dates, market, places, slots, int first_owner,
        Py_ssize_t slot_count, rows, elapsed, Py_ssize_t horizon, dict changes, recipes, levels,
        deep_levels, transform_seed,
    ):
        self.kept = (
            resolved, dates, market, places, slots, rows, elapsed, changes, recipes, levels,
            deep_levels,
        )
        shape = len(recipes), len(rows), slot_count
        self.pnl = np.empty(shape[1:])
        self.tails = np.empty((*shape, 2, len(levels)))
        self.quantiles = np.empty((*shape, len(deep_levels)))
        self.transforms = None if transform_seed is None else np.empty(shape)
        cdef Changes outcomes = changes[horizon, 1.0]
        self.job = fr_backtest(
            resolved=&resolved.resolved,
            history=fr_history(
                <const int32_t *>address_of(dates), <const double *>address_of(market)
            ),
            places=<const ptrdiff_t *>address_of(places),
            slots=<const int32_t *>address_of(slots),
            first_owner=first_owner,
            slot_count=slot_count,
            rows=<const ptrdiff_t *>address_of(rows),
            elapsed=<const double *>address_of(elapsed),
            horizon=horizon,
            outcomes=outcomes.changes,
            pnl=<double *>address_of(self.pnl),
            levels=<const double *>address_of(levels),
            deep_levels=<const double *>address_of(deep_levels),
            level_count=len(levels),
            deep_count=len(deep_levels),
            transform_seed=transform_seed or 0,
            forecasters=NULL,
            forecaster_count=len(recipes),
        )
        self.job.forecasters = <fr_forecaster *>allocate(len(recipes), sizeof(fr_forecaster))
        cdef Py_ssize_t i
        for i, recipe in enumerate(recipes):
            self.job.forecasters[i] = fr_forecaster(
                model_of(recipe, changes[recipe.change_days, recipe.change_scale]),
                <double *>address_of(self.tails[i]),
                <double *>address_of(self.quantiles[i]),
                <double *>address_of(None if self.transforms is None else self.transforms[i]),
                0.0,
            )

    def __dealloc__(self):
        free(self.job.forecasters)

    @property
    def seconds(self):
        return [self.job.forecasters[i].seconds for i in range(self.job.forecaster_count)]

    def run(self, Py_ssize_t first, Py_ssize_t last):
        with nogil:
            first = fr_run_days(&self.job, first, last)
        return first
