"""GPD and GEV fits to the rows of an array, each row sorted."""

import numpy as np

cdef extern from "stats/extremes.h" nogil:
    enum:
        FR_LEAST_EXTREMES
    ctypedef int fr_estimator
    ctypedef int fr_tail_figure
    ctypedef struct fr_tail_fit:
        pass
    ctypedef struct fr_tail_sample:
        const double *x
        Py_ssize_t n
        int maxima
    ctypedef struct fr_point:
        double x[5]
        double value
        double gradient[5]
        double hessian[5][5]
    void fr_tail_likelihood(const void *, fr_point *)
    void fr_fit_gpd(const double *, Py_ssize_t, Py_ssize_t, double, fr_estimator, double *,
                    fr_tail_fit *)
    void fr_fit_gev(const double *, Py_ssize_t, fr_estimator, double *, fr_tail_fit *)
    double fr_tail_profile(const double *, Py_ssize_t, double, double, fr_tail_figure, double,
                           double)

LEAST = FR_LEAST_EXTREMES


def fit_gpd(const double[:, ::1] losses, Py_ssize_t count, double threshold, int estimator):
    fits = np.empty((losses.shape[0], sizeof(fr_tail_fit) // sizeof(double)))
    cdef double[:, ::1] out = fits
    cdef double[::1] work = np.empty(losses.shape[1])
    cdef Py_ssize_t row
    with nogil:
        for row in range(losses.shape[0]):
            fr_fit_gpd(&losses[row, 0], losses.shape[1], count, threshold, <fr_estimator>estimator,
                       &work[0], <fr_tail_fit *>&out[row, 0])
    return fits


def fit_gev(const double[:, ::1] maxima, int estimator):
    fits = np.empty((maxima.shape[0], sizeof(fr_tail_fit) // sizeof(double)))
    cdef double[:, ::1] out = fits
    cdef double[::1] work = np.empty(maxima.shape[1])
    cdef Py_ssize_t row
    with nogil:
        for row in range(maxima.shape[0]):
            fr_fit_gev(&maxima[row, 0], maxima.shape[1], <fr_estimator>estimator, &work[0],
                       <fr_tail_fit *>&out[row, 0])
    return fits


def profile(const double[::1] x, double observations, double shape, int figure, double beyond,
            double value):
    cdef double result
    with nogil:
        result = fr_tail_profile(&x[0], x.shape[0], observations, shape, <fr_tail_figure>figure,
                                 beyond, value)
    return result


def likelihood(const double[::1] x, bint maxima, double location, double log_scale, double shape):
    cdef fr_tail_sample sample = fr_tail_sample(&x[0], x.shape[0], maxima)
    cdef fr_point at
    at.x[0], at.x[1], at.x[2] = location, log_scale, shape
    fr_tail_likelihood(&sample, &at)
    return at.value, np.array(at.gradient)[:3], np.array(at.hessian)[:3, :3]
