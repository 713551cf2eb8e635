"""The GARCH family: one fit, or a block of rolling fits, without the GIL."""

from libc.math cimport NAN, isfinite, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

import numpy as np


cdef extern from "stats/garch.h" nogil:
    enum:
        FR_MAX_VARIABLES
        FR_MAX_RULES
        FR_NORMAL
        FR_CONVERGED
        FR_STALLED
        FR_FLAT

    ctypedef struct fr_problem:
        int rules
        double weights[FR_MAX_RULES][FR_MAX_VARIABLES]
        double least[FR_MAX_RULES]

    ctypedef struct fr_search:
        double curvature[FR_MAX_VARIABLES * FR_MAX_VARIABLES]
        int curved
        uint64_t binding

    ctypedef struct fr_garch_model:
        int constant, ar, regressors, ma, in_mean, kind, variance_regressors, p, q, errors

    ctypedef struct fr_garch:
        fr_garch_model model
        int dof "at.dof"
        int count "at.end"
        Py_ssize_t n
        double scale, loglikelihood, next_mean, next_variance, log_constant
        int keep_signs
        double *e
        double *precision
        double *kernel

    Py_ssize_t fr_garch_space(const fr_garch_model *, Py_ssize_t)
    void fr_garch_init(
        fr_garch *, const fr_garch_model *, Py_ssize_t, const double *, double, double *
    )
    int fr_garch_load(fr_garch *, const double *)
    void fr_garch_rescale(const fr_garch *, double *, double)
    void fr_garch_rules(const fr_garch *, fr_problem *)
    int fr_garch_fit(fr_garch *, double *, fr_search *, int, Py_ssize_t)
    int fr_garch_filter(fr_garch *, const double *)
    double fr_garch_likelihood(fr_garch *, const double *, double *)


MAX_PARAMETERS = FR_MAX_VARIABLES


cdef class Likelihood:
    """A model and the work space for series of `n` days. For one thread at a time.

    `codes` are the fields of fr_garch_model; `regressors` has a row for each, or is None.
    """

    cdef fr_garch m
    cdef fr_search search
    cdef double[::1] space

    def __init__(self, tuple codes, Py_ssize_t n, const double[:, ::1] regressors,
                 double presample):
        cdef fr_garch_model model
        (model.constant, model.ar, model.regressors, model.ma, model.in_mean, model.kind,
         model.variance_regressors, model.p, model.q, model.errors) = codes
        self.space = np.zeros(fr_garch_space(&model, n))
        cdef const double *rows = NULL
        if regressors is not None:
            rows = &regressors[0, 0]
        fr_garch_init(&self.m, &model, n, rows, presample, &self.space[0])

    @property
    def scale(self):
        return self.m.scale

    def load(self, const double[::1] data):
        """Take the data, and say whether they vary."""
        return fr_garch_load(&self.m, &data[0]) != 0

    def fit(self, double[::1] theta, double[::1] curvature, int warm):
        """Estimate into `theta` and `curvature`, from them if `warm`: (outcome, binding rules)."""
        cdef int outcome
        cdef size_t size = self.m.count * self.m.count * sizeof(double)
        with nogil:
            memcpy(self.search.curvature, &curvature[0], size)
            self.search.curved = curvature[0] > 0
            outcome = fr_garch_fit(&self.m, &theta[0], &self.search, warm, -1)
            memcpy(&curvature[0], self.search.curvature, size)
        return outcome, self.search.binding

    def filter(self, const double[::1] theta):
        """Run the recursions with these parameters, and say whether they stayed in range."""
        cdef bint sound
        with nogil:
            sound = fr_garch_filter(&self.m, &theta[0])
        return sound

    def paths(self, double[::1] residuals, double[::1] vols):
        """Copy out the last fit or filter: (log-likelihood, next mean, next vol)."""
        cdef double scale = self.m.scale
        cdef Py_ssize_t t
        for t in range(self.m.n):
            residuals[t] = self.m.e[t] * scale
            vols[t] = scale / self.m.precision[t]
        return self.m.loglikelihood, self.m.next_mean * scale, sqrt(self.m.next_variance) * scale

    def derivatives(self, const double[::1] theta, bint keep_signs=False):
        """Each day's log-likelihood and the gradient of their sum, for the standardised data."""
        cdef double[::1] terms = np.full(self.m.n, NAN), gradient = np.full(self.m.count, NAN)
        cdef double z, fall
        cdef Py_ssize_t t
        self.m.keep_signs = keep_signs
        with nogil:
            if isfinite(fr_garch_likelihood(&self.m, &theta[0], &gradient[0])):
                for t in range(self.m.n):
                    if self.m.model.errors == FR_NORMAL:
                        z = self.m.e[t] * self.m.precision[t]
                        fall = z * z
                    else:
                        fall = (theta[self.m.dof] + 1) * log(self.m.kernel[t])
                    terms[t] = self.m.log_constant + log(self.m.precision[t]) - fall / 2
        self.m.keep_signs = False
        return np.asarray(terms), np.asarray(gradient)

    def rescale(self, theta, double factor):
        """The parameters for `factor` times the data that `theta` is for."""
        cdef double[::1] scaled = np.array(theta)
        fr_garch_rescale(&self.m, &scaled[0], factor)
        return np.asarray(scaled)

    def rules(self):
        """The weights of each linear rule on the parameters, a row for each."""
        cdef fr_problem problem
        fr_garch_rules(&self.m, &problem)
        rows = [[problem.weights[i][k] for k in range(self.m.count)] for i in range(problem.rules)]
        return np.array(rows).reshape(problem.rules, self.m.count)

    def roll(self, const double[::1] data, Py_ssize_t refit, double[:, ::1] params,
             double[:, ::1] forecasts, unsigned char[::1] outcomes, uint64_t[::1] binding):
        """Row i of the outputs from data[i : i + n], estimating anew on every `refit`-th row.

        A row of `forecasts` is the mean, the vol and the window's log-likelihood. Rows without a
        sound fit are left as they were.
        """
        cdef double theta[FR_MAX_VARIABLES]
        cdef int fitted = FR_STALLED, outcome, warm
        cdef Py_ssize_t i, turn
        with nogil:
            for i in range(outcomes.shape[0]):
                if not fr_garch_load(&self.m, &data[i]):
                    outcome = fitted = FR_FLAT
                elif i % refit == 0 or fitted == FR_FLAT:
                    warm, turn = fitted == FR_CONVERGED, (i if refit == 1 else -1)
                    outcome = fitted = fr_garch_fit(&self.m, theta, &self.search, warm, turn)
                elif fitted == FR_CONVERGED:
                    outcome = FR_CONVERGED if fr_garch_filter(&self.m, theta) else FR_STALLED
                else:
                    outcome = fitted
                outcomes[i] = outcome
                if outcome == FR_CONVERGED:
                    binding[i] = self.search.binding
                    memcpy(&params[i, 0], theta, self.m.count * sizeof(double))
                    forecasts[i, 0] = self.m.next_mean * self.m.scale
                    forecasts[i, 1] = sqrt(self.m.next_variance) * self.m.scale
                    forecasts[i, 2] = self.m.loglikelihood
