"""Laying out legs for the kernel, and reading curves. See csrc/engine/resolved.h."""

from libc.stdint cimport int32_t

from fastrisk._core.book cimport address_of, fr_input, fr_node
from fastrisk._core.gil cimport PyThreadState, let_go, take_back

import numpy as np


cdef extern from "engine/resolved.h" nogil:
    ctypedef struct fr_resolved_leg:
        int32_t due, owner, first, last, settles, padding
        double years, amount

    ctypedef struct fr_point:
        double value

    fr_point fr_curve_at(fr_input, const double *, double)
    double fr_surface_value(fr_input, const double *, double, double)
    size_t fr_leg_size(int)
    int fr_sort_legs(char *, ptrdiff_t, int)


cdef enum:
    MOST_TERMS = 16

# An array of any stride, or one value for every leg.
cdef struct Source:
    const char *data
    Py_ssize_t stride


cdef Source source_of(given, dtype, Py_ssize_t count, list kept) except *:
    array = np.asarray(given, dtype, order="C")
    if array.ndim and array.shape != (count,):
        raise ValueError(f"a column of legs has shape {array.shape}, not ({count},)")
    kept.append(array)
    return Source(<const char *>address_of(array), array.itemsize if array.ndim else 0)


cdef inline int32_t whole(Source source, Py_ssize_t i) noexcept nogil:
    return (<const int32_t *>(source.data + i * source.stride))[0]


cdef inline double real(Source source, Py_ssize_t i) noexcept nogil:
    return (<const double *>(source.data + i * source.stride))[0]


def place(legs, const Py_ssize_t[::1] groups, Py_ssize_t[::1] following, rows):
    cdef list kept = []
    cdef Py_ssize_t count = len(legs.owner), i, group
    cdef int k, width = len(legs.terms)
    cdef Source terms[MOST_TERMS]
    cdef size_t size = fr_leg_size(width)
    if width > MOST_TERMS or size != rows.itemsize:
        raise ValueError("the legs' terms are not those of their pricer")
    cdef Source markets = source_of(legs.market, np.int32, count, kept)
    cdef Source due = source_of(legs.due, np.int32, count, kept)
    cdef Source owner = source_of(legs.owner, np.int32, count, kept)
    cdef Source first = source_of(legs.first, np.int32, count, kept)
    cdef Source last = source_of(legs.last, np.int32, count, kept)
    cdef Source settles = source_of(legs.settles, np.int32, count, kept)
    cdef Source years = source_of(legs.years, np.float64, count, kept)
    cdef Source amount = source_of(legs.amount, np.float64, count, kept)
    for k in range(width):
        terms[k] = source_of(legs.terms[k], np.float64, count, kept)
    cdef char *out = <char *>address_of(rows)
    cdef fr_resolved_leg *leg
    with nogil:
        for i in range(count):
            group = groups[whole(markets, i)]
            leg = <fr_resolved_leg *>(out + following[group] * size)
            following[group] += 1
            leg[0] = fr_resolved_leg(
                whole(due, i), whole(owner, i), whole(first, i), whole(last, i), whole(settles, i),
                0, real(years, i), real(amount, i),
            )
            for k in range(width):
                (<double *>(leg + 1))[k] = real(terms[k], i)


def sort(rows, const Py_ssize_t[::1] starts):
    cdef char *legs = <char *>address_of(rows)
    cdef Py_ssize_t size = rows.itemsize, group, groups = starts.shape[0] - 1
    cdef int terms = (size - sizeof(fr_resolved_leg)) // sizeof(double)
    cdef const Py_ssize_t *start = &starts[0]
    cdef bint done = True
    cdef PyThreadState *state = let_go(30.0 * (start[groups] - start[0]))
    for group in range(groups):
        done &= fr_sort_legs(legs + start[group] * size, start[group + 1] - start[group], terms)
    take_back(state)
    if not done:
        raise MemoryError("there is not enough memory to sort the book's legs")


def curve_at(nodes, const double[:, ::1] levels, Py_ssize_t row, double years):
    cdef fr_input curve = fr_input(<const fr_node *>address_of(nodes), len(nodes))
    return fr_curve_at(curve, &levels[row, 0], years).value


def curve_at_each(
    nodes, const double[:, ::1] levels, const Py_ssize_t[::1] rows, const double[::1] years
):
    cdef fr_input curve = fr_input(<const fr_node *>address_of(nodes), len(nodes))
    result = np.empty(years.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    for i in range(years.shape[0]):
        out[i] = fr_curve_at(curve, &levels[rows[i], 0], years[i]).value
    return result


def surface_at_each(
    nodes, const double[:, ::1] levels, const Py_ssize_t[::1] rows, const double[::1] years,
    const double[::1] across,
):
    cdef fr_input surface = fr_input(<const fr_node *>address_of(nodes), len(nodes))
    result = np.empty(years.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    for i in range(years.shape[0]):
        out[i] = fr_surface_value(surface, &levels[rows[i], 0], years[i], across[i])
    return result
