"""Draws from the counter-based generator. Outputs are (columns, scenarios), rows contiguous."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free

from fastrisk._core.gil cimport PyThreadState, let_go, take_back
from fastrisk._core.memory cimport allocate


cdef extern from "math/random.h" nogil:
    ctypedef struct fr_stream:
        uint64_t seed
        uint32_t date, substream

    void fr_draw(fr_stream, int, Py_ssize_t, Py_ssize_t, Py_ssize_t, double *, Py_ssize_t)
    Py_ssize_t fr_correlated_workspace(Py_ssize_t)
    void fr_draw_correlated(
        fr_stream, Py_ssize_t, Py_ssize_t, const double *, Py_ssize_t, Py_ssize_t, double *,
        Py_ssize_t, double *,
    )
    void fr_draw_chi_square(fr_stream, Py_ssize_t, Py_ssize_t, double, double *)
    void fr_tally(fr_stream, const double *, Py_ssize_t, Py_ssize_t, double *, ptrdiff_t *)
    Py_ssize_t fr_tally_cells(Py_ssize_t)


cdef fr_stream stream_of(tuple key) except *:
    return fr_stream(key[0], key[1], key[2])


def independent(tuple key, bint normal, Py_ssize_t first, double[:, :] out):
    cdef fr_stream stream = stream_of(key)
    cdef double *target = &out[0, 0]
    cdef PyThreadState *state = let_go(3.0 * out.shape[0] * out.shape[1])
    fr_draw(stream, normal, first, out.shape[1], out.shape[0], target, out.strides[0] // 8)
    take_back(state)


def correlated(tuple key, const double[:, ::1] loadings, Py_ssize_t first, double[:, :] out):
    cdef fr_stream stream = stream_of(key)
    cdef Py_ssize_t rank = loadings.shape[1]
    cdef double *work = <double *>allocate(fr_correlated_workspace(rank), sizeof(double))
    with nogil:
        fr_draw_correlated(
            stream, first, out.shape[1], &loadings[0, 0], out.shape[0], rank, &out[0, 0],
            out.strides[0] // 8, work,
        )
    free(work)


def chi_square(tuple key, double dof, Py_ssize_t first, double[::1] out):
    cdef fr_stream stream = stream_of(key)
    with nogil:
        fr_draw_chi_square(stream, first, out.shape[0], dof, &out[0])


def tally(tuple key, const double[::1] cumulative, Py_ssize_t draws, double[::1] counts):
    """Add to counts[i] the draws u with cumulative[i - 1] <= u < cumulative[i]; the last is 1."""
    cdef fr_stream stream = stream_of(key)
    cdef Py_ssize_t n = cumulative.shape[0]
    cdef ptrdiff_t *guide = <ptrdiff_t *>allocate(fr_tally_cells(n), sizeof(ptrdiff_t))
    with nogil:
        fr_tally(stream, &cumulative[0], n, draws, &counts[0], guide)
    free(guide)
