"""Likelihood ratios of the coverage tests, for many series at once."""

from libc.math cimport NAN, log, log1p
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from fastrisk._core.memory cimport allocate

import numpy as np

cdef extern from "stats/coverage.h" nogil:
    ctypedef struct fr_coverage:
        Py_ssize_t days
        double confidence
        const double *k_log_k
        const double *kupiec
        const double *by_wait

    double fr_best_fit(const double *, int64_t, int64_t)
    double fr_independence(const double *, int64_t, int64_t, int64_t, int64_t)
    void fr_coverage_statistics(
        const fr_coverage *, const unsigned char *, Py_ssize_t, int, double *)
    void fr_chi_square_tail(const double *, const double *, Py_ssize_t, double *)


cdef double *entropy_table(Py_ssize_t days, Py_ssize_t rows) except NULL:
    """Rows of days + 1 values for the caller to free. The first is k ln k, for k from 0."""
    cdef double *table = <double *>allocate(rows * (days + 1), sizeof(double))
    cdef Py_ssize_t k
    table[0] = 0
    with nogil:
        for k in range(1, days + 1):
            table[k] = k * log(<double>k)
    return table


cdef inline double proportion(
    const double *k_log_k, int64_t count, int64_t days, double log_rate, double log_confidence
) noexcept nogil:
    cdef double claimed = count * log_rate + (days - count) * log_confidence
    return max(2 * (fr_best_fit(k_log_k, count, days - count) - claimed), 0.0)


def statistics(const unsigned char[::1] flags, Py_ssize_t days, bint by_day, double confidence):
    """One row for each field of `backtest.counts.Statistics`, one column for each series."""
    cdef Py_ssize_t series = flags.shape[0] // days, k
    cdef double log_rate = log1p(-confidence), log_confidence = log(confidence)
    result = np.empty((8, series))
    cdef double[:, ::1] out = result
    cdef double *table = entropy_table(days, 3)
    cdef double *kupiec = table + days + 1
    cdef double *by_wait = kupiec + days + 1
    cdef fr_coverage tables = fr_coverage(days, confidence, table, kupiec, by_wait)
    with nogil:
        for k in range(days + 1):
            kupiec[k] = proportion(table, k, days, log_rate, log_confidence)
            by_wait[k] = proportion(table, 1, k, log_rate, log_confidence) if k else NAN
        fr_coverage_statistics(&tables, &flags[0], series, by_day, &out[0, 0])
    free(table)
    return result


def kupiec_by_count(Py_ssize_t days, double confidence):
    """Kupiec's ratio for 0 to `days` exceptions."""
    cdef double log_rate = log1p(-confidence), log_confidence = log(confidence)
    cdef Py_ssize_t count
    result = np.empty(days + 1)
    cdef double[::1] out = result
    cdef double *table = entropy_table(days, 1)
    with nogil:
        for count in range(days + 1):
            out[count] = proportion(table, count, days, log_rate, log_confidence)
    free(table)
    return result


def independence_by_transitions(const int64_t[:, ::1] transitions, Py_ssize_t days):
    """Christoffersen's ratio for each column (n00, n01, n10, n11), which sums to days - 1."""
    cdef Py_ssize_t i
    result = np.empty(transitions.shape[1])
    cdef double[::1] out = result
    cdef double *table = entropy_table(days, 1)
    with nogil:
        for i in range(out.shape[0]):
            out[i] = fr_independence(
                table, transitions[0, i], transitions[1, i], transitions[2, i], transitions[3, i])
    free(table)
    return result


def chi_square_tail(const double[::1] statistic, const int64_t[:] degrees):
    """P(X >= statistic). A statistic of counts takes few values, so each is mostly done once."""
    cdef Py_ssize_t[1024] recent
    cdef Py_ssize_t n = statistic.shape[0], cases = 0, i, j
    cdef uint64_t slot
    result = np.empty(n)
    cdef double[::1] out = result
    cdef double *x = <double *>allocate(2 * n, sizeof(double))
    cdef double *freedom = x + n
    with nogil:
        memset(recent, 0, sizeof(recent))
        for i in range(n):
            memcpy(&slot, &statistic[i], sizeof(slot))
            slot = slot * 0x9E3779B97F4A7C15ULL >> 54
            j = recent[slot]
            if not (j < cases and x[j] == statistic[i] and freedom[j] == degrees[i]):
                j = recent[slot] = cases
                x[j], freedom[j] = statistic[i], degrees[i]
                cases += 1
            out[i] = j  # until that case has its answer
        fr_chi_square_tail(x, freedom, cases, x)
        for i in range(n):
            out[i] = x[<Py_ssize_t>out[i]]
    free(x)
    return result
