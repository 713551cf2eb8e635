from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int32_t


cdef extern from "engine/backtest.h" nogil:
    ctypedef struct fr_matrix:
        double *data
        ptrdiff_t down, across

    ctypedef struct fr_node:
        int32_t factor
        double at

    ctypedef struct fr_input:
        const fr_node *nodes
        ptrdiff_t count

    ctypedef struct fr_pricer:
        const char *inputs
        int constants, terms
        double cost

    ctypedef struct fr_run:
        const fr_pricer *pricer
        ptrdiff_t group, count
        const fr_input *inputs

    ctypedef struct fr_book:
        ptrdiff_t factors, slots, run_count
        fr_run *runs

    ctypedef struct fr_scenarios:
        fr_matrix moves
        const ptrdiff_t *columns
        const double *growth

    ctypedef struct fr_legs:
        const char *legs
        const ptrdiff_t *starts

    ctypedef struct fr_leg_table:
        const fr_pricer *pricer
        ptrdiff_t groups
        const fr_node *nodes
        const ptrdiff_t *inputs
        const double *constants
        const ptrdiff_t *constant_starts
        fr_legs standing, struck

    ctypedef struct fr_resolved:
        const fr_leg_table *tables
        ptrdiff_t table_count, columns
        const unsigned char *logarithmic

    ctypedef struct fr_valuation:
        int32_t day
        const double *levels
        double elapsed
        const int32_t *slots
        int32_t first_owner, settles_from, settles_before
        int flags

    ctypedef enum fr_status:
        FR_VALUED, FR_OUT_OF_MEMORY, FR_INPUT_MISSING, FR_LEVEL_MISSING, FR_NOT_FINITE

    ctypedef struct fr_day_book:
        fr_book book
        ptrdiff_t *columns
        double *values
        ptrdiff_t leg_count
        ptrdiff_t fault[3]

    ctypedef struct fr_history:
        const int32_t *dates
        const double *levels


cdef class Resolved:
    cdef fr_resolved resolved
    cdef readonly tuple tables
    cdef readonly object logarithmic


cdef inline const void *address_of(array) except? NULL:
    """Of a contiguous array, which the caller keeps alive; NULL for None."""
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef const void *address = view.buf
    PyBuffer_Release(&view)
    return address
