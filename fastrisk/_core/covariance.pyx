"""Weighted second moments and their factorisation.

BLAS would be quicker for thousands of factors, but its sums change with its thread count.
"""

from libc.math cimport fabs, sqrt
from libc.stdlib cimport free

from fastrisk._core.gil cimport PyThreadState, let_go, take_back
from fastrisk._core.memory cimport allocate

from numpy import empty, zeros


cdef extern from "stats/covariance.h" nogil:
    ctypedef enum fr_estimator:
        pass

    ptrdiff_t fr_scale_window(
        double *, ptrdiff_t, ptrdiff_t, fr_estimator, const double *, double *, double *
    )
    ptrdiff_t fr_loadings_workspace(ptrdiff_t, ptrdiff_t, ptrdiff_t)
    ptrdiff_t fr_loadings(
        const double *, const double *, ptrdiff_t, ptrdiff_t, ptrdiff_t, double *, double *
    )
    void fr_combine_rows(const double *, const double *, ptrdiff_t, ptrdiff_t, double *)
    void fr_dot_rows(const double *, const double *, ptrdiff_t, ptrdiff_t, double *)
    ptrdiff_t fr_moments_workspace(ptrdiff_t)
    void fr_add_moments(const double *, ptrdiff_t, ptrdiff_t, double *, double *)


def scale_window(
    double[:, ::1] window, int estimator, const double[::1] weights, double[::1] variances
):
    cdef Py_ssize_t days = window.shape[0], n = window.shape[1], most
    if n == 0:
        return 0
    cdef double *first = &window[0, 0]
    cdef const double *weight = &weights[0]
    cdef double *variance = &variances[0]
    cdef double *work = <double *>allocate(2 * n, sizeof(double))
    cdef PyThreadState *state = let_go(2.0 * days * n)
    most = fr_scale_window(first, days, n, <fr_estimator>estimator, weight, variance, work)
    take_back(state)
    free(work)
    return most


def loadings(const double[:, ::1] scaled, const double[::1] variances, Py_ssize_t most):
    cdef Py_ssize_t days = scaled.shape[0], n = scaled.shape[1], rank
    if most == 0:
        return empty((n, 0))
    result = empty(n * most)
    cdef double[::1] room = result
    cdef double *out = &room[0]
    cdef const double *first = &scaled[0, 0]
    cdef const double *variance = &variances[0]
    cdef double *work = <double *>allocate(fr_loadings_workspace(days, n, most), sizeof(double))
    cdef PyThreadState *state = let_go(0.5 * days * most * (n + most))
    rank = fr_loadings(first, variance, days, n, most, out, work)
    take_back(state)
    free(work)
    return result[: n * rank].reshape(n, rank)


def times(const double[:, ::1] scaled, const double[::1] x):
    cdef Py_ssize_t days = scaled.shape[0], n = scaled.shape[1]
    result = empty(n + days)
    cdef double[::1] out = result
    if n:
        fr_dot_rows(&scaled[0, 0], &x[0], days, n, &out[n])
        fr_combine_rows(&scaled[0, 0], &out[n], days, n, &out[0])
    return result[:n]


def moments(const double[:, ::1] scaled):
    cdef Py_ssize_t days = scaled.shape[0], n = scaled.shape[1]
    result = zeros((n, n))
    if n == 0:
        return result
    cdef double[:, ::1] matrix = result
    cdef double *out = &matrix[0, 0]
    cdef const double *first = &scaled[0, 0]
    cdef double *work = <double *>allocate(fr_moments_workspace(n), sizeof(double))
    cdef PyThreadState *state = let_go(days * n * (3 + 0.1 * n))
    fr_add_moments(first, days, n, out, work)
    take_back(state)
    free(work)
    return result


def factorise(const double[:, ::1] covariance, double[:, ::1] loadings):
    """Cholesky with diagonal pivoting, into zeroed `loadings`. Returns the rank.

    The pivot is the factor with the largest share of its own variance still unexplained, which
    keeps the result free of units. Returns -1 if the matrix is not positive semi-definite.
    """
    cdef Py_ssize_t n = covariance.shape[0], rank = 0, pivot, i, j, k
    cdef double *left = <double *>allocate(n, sizeof(double))
    cdef double most, root, rest, negligible = 1e-14 * (n + 10)
    cdef bint valid = True
    with nogil:
        # The share of variance left, or -1 once a factor has been the pivot.
        for i in range(n):
            left[i] = 1 if covariance[i, i] > 0 else 0
        while True:
            pivot, most = -1, negligible
            for i in range(n):
                if left[i] > most * (1 + 1e-9):
                    pivot, most = i, left[i]
            if pivot < 0:
                break
            root = loadings[pivot, rank] = sqrt(most * covariance[pivot, pivot])
            left[pivot] = -1
            for i in range(n):
                if left[i] != -1 and covariance[i, i] > 0:
                    rest = covariance[i, pivot]
                    for k in range(rank):
                        rest -= loadings[i, k] * loadings[pivot, k]
                    loadings[i, rank] = rest / root
                    left[i] = max(left[i] - rest * rest / (root * root * covariance[i, i]), -0.5)
            rank += 1
        for i in range(n):
            for j in range(n if left[i] != -1 else 0):
                rest = covariance[i, j]
                for k in range(rank):
                    rest -= loadings[i, k] * loadings[j, k]
                valid &= fabs(rest) <= 1e-9 * sqrt(covariance[i, i] * covariance[j, j])
    free(left)
    return rank if valid else -1
