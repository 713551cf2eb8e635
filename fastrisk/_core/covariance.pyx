"""Weighted second moments and their factorisation.

BLAS would be quicker for thousands of factors, but its sums change with its thread count.
"""

from libc.math cimport fabs, sqrt
from libc.stdlib cimport free

from fastrisk._core.gil cimport PyThreadState, let_go, take_back
from fastrisk._core.memory cimport allocate


cdef extern from "stats/covariance.h" nogil:
    Py_ssize_t fr_moments_workspace(Py_ssize_t)
    void fr_add_moments(
        const double *, const double *, const double *, Py_ssize_t, Py_ssize_t, double *, double *
    )


def moments(const double[:, ::1] x, const double[::1] weights, bint centre, double[:, ::1] out):
    """Add sum(weights[t] (x[t] - m) (x[t] - m)') to `out`; m is the plain mean, or zero."""
    cdef Py_ssize_t days = x.shape[0], n = x.shape[1], t, i
    if days == 0 or n == 0:
        return
    cdef const double *first = &x[0, 0]
    cdef const double *weight = &weights[0]
    cdef double *result = &out[0, 0]
    cdef double *mean = <double *>allocate(n + fr_moments_workspace(n), sizeof(double))
    cdef PyThreadState *state = let_go(days * n * (3 + 0.1 * n))
    for i in range(n):
        mean[i] = 0
    if centre:
        # Measured from the first day, a constant column has exactly no variance.
        for t in range(days):
            for i in range(n):
                mean[i] += first[t * n + i] - first[i]
        for i in range(n):
            mean[i] = first[i] + mean[i] / days
    fr_add_moments(first, weight, mean, days, n, result, mean + n)
    take_back(state)
    free(mean)


def rescale(const double[:, ::1] x, const double[::1] weights, double[:, ::1] covariance):
    """Give `covariance` the variances sum(weights[t] x[t]^2), and keep its correlations."""
    cdef Py_ssize_t days = x.shape[0], n = x.shape[1], t, i, j
    cdef double *variance = <double *>allocate(2 * n, sizeof(double))
    cdef double *ratio = variance + n
    cdef PyThreadState *state = let_go((days + n) * n)
    for i in range(n):
        variance[i] = 0
    for t in range(days):
        for i in range(n):
            variance[i] += weights[t] * x[t, i] * x[t, i]
    for i in range(n):
        ratio[i] = sqrt(variance[i] / covariance[i, i]) if covariance[i, i] > 0 else 0
    for i in range(n):
        for j in range(n):
            covariance[i, j] *= ratio[i] * ratio[j]
        covariance[i, i] = variance[i]
    take_back(state)
    free(variance)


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
