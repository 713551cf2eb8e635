"""VaR and ES of each column of a matrix, whole or rolling."""

from libc.math cimport NAN
from libc.stdlib cimport free

from fastrisk._core.memory cimport allocate

import numpy as np


cdef extern from "stats/tails.h" nogil:
    ctypedef struct fr_levels:
        const double *confidence
        Py_ssize_t count
        int linear

    ctypedef struct fr_cut:
        pass

    fr_cut fr_cut_at(double, Py_ssize_t, int)
    Py_ssize_t fr_tails_room(Py_ssize_t)
    Py_ssize_t fr_tails_workspace(Py_ssize_t)
    double fr_tails(const double *, Py_ssize_t, fr_levels, double *, double *, double *)
    enum: FR_MOST_COLUMNS
    void fr_tails_side_by_side(
        const double *, Py_ssize_t, Py_ssize_t, Py_ssize_t, int, fr_levels, double *, double *
    )
    double fr_weighted_tails(
        const double *, const double *, Py_ssize_t, fr_levels, double *, double *, double *
    )
    void fr_gather_columns(const double *, Py_ssize_t, Py_ssize_t, Py_ssize_t, Py_ssize_t, double *)
    void fr_rolling_tail(
        const double *, Py_ssize_t, Py_ssize_t, const fr_cut *, int, double *, double *
    )


cdef Py_ssize_t tile_width(const double[:, :] x, Py_ssize_t most) noexcept:
    """How many strided columns to read together, so that each cache line is fetched once."""
    if x.strides[0] == sizeof(double):
        return 0
    return max(1, min(most, x.shape[1], 4_000_000 // max(1, x.shape[0])))


cdef const double *column(
    const double[:, :] x, Py_ssize_t j, double *tile, Py_ssize_t width
) noexcept nogil:
    """Column j, contiguous. Ask for the columns in order."""
    cdef Py_ssize_t n = x.shape[0]
    if width == 0:
        return &x[0, j]
    if j % width == 0:
        fr_gather_columns(
            &x[0, j], x.strides[0] // 8, x.strides[1] // 8, n, min(width, x.shape[1] - j), tile
        )
    return tile + j % width * n


def of_columns(
    const double[:, :] pnl,
    const double[::1] weights,
    const double[::1] confidence,
    bint linear,
    double[:, ::1] out,
):
    """Row j of `out` gets column j's VaRs, then its ESs, then its mean. Levels must ascend.

    The mean is finite if every value was.
    """
    cdef Py_ssize_t n = pnl.shape[0], columns = pnl.shape[1], count = confidence.shape[0], j
    cdef bint weighted = weights is not None
    cdef Py_ssize_t width = tile_width(pnl, 16 if weighted else FR_MOST_COLUMNS)
    cdef Py_ssize_t spare = fr_tails_workspace(n)
    cdef fr_levels levels = fr_levels(&confidence[0], count, linear)
    cdef double *work = <double *>allocate(spare + width * fr_tails_room(n), sizeof(double))
    cdef const double *x
    cdef double *row
    with nogil:
        for j in range(columns):
            row = &out[j, 0]
            if weighted:
                x = column(pnl, j, work + spare, width)
                row[2 * count] = fr_weighted_tails(x, &weights[0], n, levels, row, row + count, work)
            elif width == 0:
                row[2 * count] = fr_tails(&pnl[0, j], n, levels, row, row + count, work)
            elif j % width == 0:
                fr_tails_side_by_side(
                    &pnl[0, j], pnl.strides[0] // 8, pnl.strides[1] // 8, n,
                    min(width, columns - j), levels, row, work,
                )
    free(work)


def of_vector(const double[::1] pnl, double confidence, bint shortfall):
    """The default VaR, or ES, of one short sample; NaN if a value is not finite."""
    cdef Py_ssize_t n = pnl.shape[0]
    cdef double var = NAN, es = NAN
    cdef double *work = <double *>allocate(fr_tails_workspace(n), sizeof(double))
    fr_tails(&pnl[0], n, fr_levels(&confidence, 1, 0), &var, &es, work)
    free(work)
    return es if shortfall else var


def rolling(
    const double[:, :] pnl,
    Py_ssize_t window,
    const double[::1] confidence,
    bint linear,
    bint shortfall,
    double[:, :, :] out,
):
    """out[level, column, t] from the `window` rows before t. Its last axis is contiguous.

    Returns whether every value was finite.
    """
    cdef Py_ssize_t n = pnl.shape[0], width = tile_width(pnl, 16), i, j, level
    cdef Py_ssize_t spare = fr_tails_workspace(window)
    cdef double *work = <double *>allocate(spare + width * n, sizeof(double))
    cdef const double *x
    cdef fr_cut cut
    cdef bint bad = False
    with nogil:
        for j in range(pnl.shape[1]):
            x = column(pnl, j, work + spare, width)
            for i in range(n):
                bad |= x[i] - x[i] != 0
            if bad:
                break
            for level in range(confidence.shape[0]):
                cut = fr_cut_at(confidence[level], window, linear)
                fr_rolling_tail(x, n, window, &cut, shortfall, &out[level, j, 0], work)
    free(work)
    return not bad


def by_rows(const double[:, :] table):
    """A contiguous copy of a table that is not empty. pandas keeps its own by columns."""
    cdef Py_ssize_t rows = table.shape[0], columns = table.shape[1], first
    if table.strides[0] != sizeof(double):
        return np.array(table, order="C")
    result = np.empty((rows, columns))
    cdef double[:, ::1] out = result
    with nogil:
        for first in range(0, rows, 32):
            fr_gather_columns(
                &table[first, 0], table.strides[1] // 8, 1, columns, min(32, rows - first),
                &out[first, 0],
            )
    return result
