"""Merton's jump diffusion: fits to sorted rows, exact VaR and ES, and simulated moves."""

import numpy as np

cdef extern from "stats/jumps.h" nogil:
    ctypedef struct fr_jump_fit:
        pass
    ctypedef struct fr_jump_sample:
        const double *x
        Py_ssize_t n
    ctypedef struct fr_point:
        double x[5]
        double value
        double gradient[5]
        double hessian[5][5]
    void fr_jump_likelihood(const void *, fr_point *)
    void fr_fit_merton(const double *, Py_ssize_t, const double *, double *, fr_jump_fit *)
    void fr_jump_risk(const double *, double, double, double *)


def fit(const double[:, ::1] returns, const double[:, ::1] starts):
    fits = np.empty((returns.shape[0], sizeof(fr_jump_fit) // sizeof(double)))
    cdef double[:, ::1] out = fits
    cdef double[::1] work = np.empty(returns.shape[1])
    cdef Py_ssize_t row
    with nogil:
        for row in range(returns.shape[0]):
            fr_fit_merton(&returns[row, 0], returns.shape[1], &starts[row, 0], &work[0],
                          <fr_jump_fit *>&out[row, 0])
    return fits


def risk(const double[:, ::1] parameters, double days, const double[::1] confidence):
    """Shape (rows, levels, 2): VaR and ES."""
    figures = np.empty((parameters.shape[0], confidence.shape[0], 2))
    cdef double[:, :, ::1] out = figures
    cdef Py_ssize_t row, level
    with nogil:
        for row in range(parameters.shape[0]):
            for level in range(confidence.shape[0]):
                fr_jump_risk(&parameters[row, 0], days, confidence[level], &out[row, level, 0])
    return figures


def mix(const double[:, :] normals, const double[:, :] uniforms, const double[:, :, :] terms,
        bint accumulate, double[:, :] out):
    """Turn each normal into a draw from its column's mixture, summing along rows if asked.

    ``terms[column, k]`` is (cumulative probability, mean, deviation); the last probability is 1.
    """
    cdef Py_ssize_t row, column, k
    cdef double total
    with nogil:
        for row in range(normals.shape[0]):
            total = 0
            for column in range(normals.shape[1]):
                k = 0
                while terms[column, k, 0] < uniforms[row, column]:
                    k += 1
                if not accumulate:
                    total = 0
                total += terms[column, k, 1] + terms[column, k, 2] * normals[row, column]
                out[row, column] = total


def likelihood(const double[::1] x, const double[::1] parameters):
    cdef fr_jump_sample sample = fr_jump_sample(&x[0], x.shape[0])
    cdef fr_point at
    for i in range(5):
        at.x[i] = parameters[i]
    fr_jump_likelihood(&sample, &at)
    return at.value, np.array(at.gradient), np.array(at.hessian)
