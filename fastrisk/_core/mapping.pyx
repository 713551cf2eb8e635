"""Cash-flow mapping."""

from libc.stdint cimport int64_t

cdef extern from "market/mapping.h" nogil:
    ctypedef enum fr_map_method:
        pass
    ctypedef struct fr_stretch:
        pass
    ctypedef struct fr_grid:
        fr_map_method method
        Py_ssize_t count
        const double *vertices
        const fr_stretch *stretches
    bint fr_map_flows(const fr_grid *, const double *, const double *, const int64_t *, Py_ssize_t,
                      double *)

METHODS = ("variance", "linear", "duration")


def map_flows(int method, const double[::1] vertices, const double[:, ::1] stretches,
              const double[::1] times, const double[::1] values, const int64_t[::1] groups,
              double[:, :, ::1] out):
    cdef fr_grid grid = fr_grid(
        <fr_map_method>method, vertices.shape[0], &vertices[0], <const fr_stretch *>&stretches[0, 0]
    )
    cdef const int64_t *rows = NULL
    if groups is not None:
        rows = &groups[0]
    cdef bint valid
    with nogil:
        valid = fr_map_flows(&grid, &times[0], &values[0], rows, times.shape[0], &out[0, 0, 0])
    return valid
