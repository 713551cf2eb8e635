"""A resolved book, and the book of one day that is cut from it. See csrc/engine/resolved.h."""

cimport cython
from libc.stdint cimport INT32_MAX
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from fastrisk._core.gil cimport PyThreadState, let_go, take_back
from fastrisk._core.memory cimport allocate

import numpy as np


cdef extern from "engine/backtest.h" nogil:
    enum:
        FR_ONE_BY_ONE

    const fr_pricer *fr_find_pricer(const char *)
    int fr_open(fr_day_book *, const fr_resolved *, ptrdiff_t)
    void fr_close(fr_day_book *)
    fr_status fr_value(fr_day_book *, const fr_valuation *)
    ptrdiff_t fr_revalue_workspace(ptrdiff_t, ptrdiff_t, ptrdiff_t)
    int fr_revalue(const fr_book *, fr_scenarios, ptrdiff_t, const double *, fr_matrix, double *)
    fr_status fr_realise(
        const fr_day_book *, const fr_valuation *, fr_day_book *, fr_history, ptrdiff_t, ptrdiff_t,
        fr_scenarios, double *, double *,
    )


cdef extern from "engine/sparse.h" nogil:
    ctypedef struct fr_bumps:
        ptrdiff_t count
        const ptrdiff_t *starts
        const ptrdiff_t *bumps
        const double *steps
        const unsigned char *narrows
        const unsigned char *roles
        const unsigned char *partners
        int second, shifts, once

    ctypedef struct fr_derivative:
        pass

    ctypedef struct fr_derivatives:
        fr_derivative *rows
        ptrdiff_t count, room

    fr_status fr_differentiate(
        const fr_day_book *, ptrdiff_t, ptrdiff_t, const fr_bumps *, fr_derivatives *
    )
    fr_status fr_revalue_parts(const fr_day_book *, fr_matrix, ptrdiff_t, const int32_t *, fr_matrix)


DERIVATIVE = np.dtype(
    [("bump", "i4"), ("other", "i4"), ("slot", "i4"), ("padding", "i4"), ("value", "f8")]
)


cdef const fr_pricer *pricer_named(str name) except NULL:
    cdef const fr_pricer *pricer = fr_find_pricer(name.encode())
    if pricer == NULL:
        raise ValueError(f"there is no pricer {name!r}")
    return pricer


def pricer_layout(str name):
    cdef const fr_pricer *pricer = pricer_named(name)
    return pricer.inputs.decode(), pricer.constants, pricer.terms, pricer.cost


cdef fr_legs legs_of(legs) except *:
    if legs is None:
        return fr_legs(NULL, NULL)
    return fr_legs(<const char *>address_of(legs.rows), <const ptrdiff_t *>address_of(legs.starts))


cdef fr_matrix matrix(const double[:, :] x) noexcept:
    if x.shape[0] == 0 or x.shape[1] == 0:
        return fr_matrix(NULL, 0, 0)
    return fr_matrix(<double *>&x[0, 0], x.strides[0] // 8, x.strides[1] // 8)


cdef bint succeeded(fr_status status) except -1:
    if status == FR_OUT_OF_MEMORY:
        raise MemoryError("there is not enough memory to value the book")
    return status == FR_VALUED


cdef class Resolved:
    def __cinit__(self, tuple tables, logarithmic):
        cdef fr_leg_table *own = <fr_leg_table *>allocate(len(tables), sizeof(fr_leg_table))
        self.tables, self.logarithmic = tables, logarithmic
        self.resolved.tables, self.resolved.table_count = own, len(tables)
        self.resolved.columns = len(logarithmic)
        self.resolved.logarithmic = <const unsigned char *>address_of(logarithmic)
        for table in tables:
            own.pricer, own.groups = pricer_named(table.pricer), len(table.inputs)
            own.nodes = <const fr_node *>address_of(table.nodes)
            own.inputs = <const ptrdiff_t *>address_of(table.inputs)
            own.constants = <const double *>address_of(table.constants)
            own.constant_starts = <const ptrdiff_t *>address_of(table.constant_starts)
            own.standing, own.struck = legs_of(table.standing), legs_of(table.struck)
            own += 1

    def __dealloc__(self):
        free(<void *>self.resolved.tables)

    def __reduce__(self):
        return Resolved, (self.tables, self.logarithmic)


@cython.final
cdef class DayBook:
    cdef fr_day_book day
    cdef fr_valuation valuation
    cdef tuple arguments
    cdef readonly bint valued
    cdef readonly object missing_input, columns, values
    cdef readonly Py_ssize_t legs
    cdef readonly double cost

    def __cinit__(
        self, Resolved resolved not None, int day, levels, double elapsed, slots, int first_owner,
        Py_ssize_t slot_count, bint settled, bint one_by_one,
    ):
        self.arguments = (
            resolved, day, levels, elapsed, slots, first_owner, slot_count, settled, one_by_one
        )
        self.valuation = fr_valuation(
            day, <const double *>address_of(levels), elapsed, <const int32_t *>address_of(slots),
            first_owner, day + 1 if settled else 0, INT32_MAX, FR_ONE_BY_ONE if one_by_one else 0,
        )
        cdef fr_status status = FR_OUT_OF_MEMORY
        cdef Py_ssize_t i, size = 0
        cdef const fr_leg_table *table
        for i in range(resolved.resolved.table_count):
            table = resolved.resolved.tables + i
            size += table.standing.starts[table.groups] if table.standing.starts else 0
            size += table.struck.starts[table.groups] if table.struck.starts else 0
        cdef PyThreadState *state = let_go(50.0 * size)
        if fr_open(&self.day, &resolved.resolved, slot_count):
            status = fr_value(&self.day, &self.valuation)
        take_back(state)
        self.valued = succeeded(status)
        if status == FR_INPUT_MISSING:
            self.missing_input = self.day.fault[0], self.day.fault[1], self.day.fault[2]
            return
        cdef const fr_book *book = &self.day.book
        self.columns, self.values = np.empty(book.factors, np.intp), np.zeros(slot_count)
        memcpy(<void *>address_of(self.columns), self.day.columns, book.factors * sizeof(ptrdiff_t))
        if status != FR_LEVEL_MISSING:
            memcpy(<void *>address_of(self.values), self.day.values, slot_count * sizeof(double))
        self.legs, self.cost = self.day.leg_count, book.factors + book.slots
        for i in range(book.run_count):
            self.cost += book.runs[i].count * book.runs[i].pricer.cost

    def __dealloc__(self):
        fr_close(&self.day)

    def __reduce__(self):
        return DayBook, self.arguments

    @property
    def address(self):
        return <size_t>&self.day.book

    def inputs(self, str name):
        cdef const fr_pricer *pricer = pricer_named(name)
        cdef const fr_run *run
        cdef Py_ssize_t i, k, n, count = len(pricer.inputs)
        found = {}
        for i in range(self.day.book.run_count):
            run = self.day.book.runs + i
            if run.pricer == pricer:
                found[run.group] = [
                    [run.inputs[k].nodes[n].factor for n in range(run.inputs[k].count)]
                    for k in range(count)
                ]
        return found

    def revalue(self, const double[:, :] moves, double[:, :] out):
        cdef const fr_book *book = &self.day.book
        cdef Py_ssize_t count = out.shape[0]
        if moves.shape[0] != count or moves.shape[1] != book.factors or out.shape[1] != book.slots:
            raise ValueError("the shapes of moves and out do not fit the book")
        cdef fr_scenarios scenarios = fr_scenarios(matrix(moves), NULL, NULL)
        cdef fr_matrix target = matrix(out)
        cdef Py_ssize_t room = fr_revalue_workspace(book.factors, book.slots, count)
        cdef double *work = <double *>allocate(room, sizeof(double))
        cdef PyThreadState *state = let_go(self.cost * (count + 8))
        cdef bint finite = fr_revalue(book, scenarios, count, self.day.values, target, work)
        take_back(state)
        free(work)
        return finite

    def revalue_parts(self, const double[:, :] moves, const int32_t[::1] parts, double[:, :] out):
        if not moves.shape[1] == parts.shape[0] == self.day.book.factors:
            raise ValueError("the shapes of moves and parts do not fit the book")
        if parts.shape[0] == 0:
            return True
        cdef fr_matrix source = matrix(moves), target = matrix(out)
        cdef fr_status status
        with nogil:
            status = fr_revalue_parts(&self.day, source, out.shape[0], &parts[0], target)
        return succeeded(status)

    def differentiate(self, bumps, Py_ssize_t first, Py_ssize_t last):
        cdef fr_bumps given = fr_bumps(
            len(bumps.narrows),
            <const ptrdiff_t *>address_of(bumps.starts),
            <const ptrdiff_t *>address_of(bumps.bumps),
            <const double *>address_of(bumps.steps),
            <const unsigned char *>address_of(bumps.narrows),
            <const unsigned char *>address_of(bumps.roles),
            <const unsigned char *>address_of(bumps.partners),
            bumps.second,
            bumps.shifts,
            bumps.once,
        )
        cdef fr_derivatives found = fr_derivatives(NULL, 0, 0)
        cdef PyThreadState *state = let_go(500.0 * (min(last, self.legs) - first))
        cdef fr_status status = fr_differentiate(&self.day, first, last, &given, &found)
        take_back(state)
        try:
            if not succeeded(status):
                return None
            rows = np.empty(found.count, DERIVATIVE)
            if found.count:
                memcpy(<void *>address_of(rows), found.rows, found.count * sizeof(fr_derivative))
            return rows
        finally:
            free(found.rows)

    def realise(self, dates, levels, Py_ssize_t row, Py_ssize_t horizon, moves, out):
        cdef fr_history history = fr_history(
            <const int32_t *>address_of(dates), <const double *>address_of(levels)
        )
        cdef fr_scenarios source = fr_scenarios(matrix(moves), NULL, NULL)
        cdef double *target = <double *>address_of(out)
        cdef fr_day_book spare
        memset(&spare, 0, sizeof(spare))
        cdef Py_ssize_t room = fr_revalue_workspace(self.day.book.factors, self.day.book.slots, 1)
        cdef double *work = <double *>allocate(room, sizeof(double))
        cdef PyThreadState *state = let_go(self.cost * 20)
        cdef fr_status status = fr_realise(
            &self.day, &self.valuation, &spare, history, row, horizon, source, target, work
        )
        fr_close(&spare)
        take_back(state)
        free(work)
        return succeeded(status)
