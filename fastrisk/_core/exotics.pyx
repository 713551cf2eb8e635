"""Prices of American, barrier, Asian and Bachelier options.

Each function takes a tuple of the inputs, in the order of csrc/pricers/exotics.h, then the output:
two-dimensional arrays of one shape, which is not empty.
"""


cdef extern from "pricers/exotics.h" nogil:
    ctypedef struct fr_table_input:
        const double *data
        Py_ssize_t line_stride, stride

    ctypedef struct fr_option_table:
        const fr_table_input *inputs
        Py_ssize_t lines, width
        double *out

    ctypedef struct fr_dividends:
        Py_ssize_t count
        const double *times
        const double *amounts

    ctypedef struct fr_fixings:
        Py_ssize_t ahead, past
        const double *years
        double past_sum
        int geometric

    ctypedef enum fr_payoff:
        FR_VANILLA, FR_CASH, FR_ASSET, FR_NOTHING

    enum:
        FR_INPUTS, FR_BARRIER_INPUTS

    double FR_LARGEST_RATE, FR_LARGEST_DEVIATION

    void fr_american_prices(const fr_option_table *, const fr_dividends *)
    void fr_barrier_prices(const fr_option_table *, fr_payoff, int, int)
    void fr_asian_prices(const fr_option_table *, const fr_fixings *)
    void fr_bachelier_prices(const fr_option_table *)


LARGEST_RATE, LARGEST_DEVIATION = FR_LARGEST_RATE, FR_LARGEST_DEVIATION
VANILLA, CASH, ASSET, NOTHING = FR_VANILLA, FR_CASH, FR_ASSET, FR_NOTHING


cdef fr_option_table unpack(tuple arrays, fr_table_input *inputs, int count) except *:
    """Point at the first `count` arrays, and at the next as the output."""
    cdef const double[:, :] source
    cdef double[:, ::1] out = arrays[count]
    cdef Py_ssize_t size = sizeof(double)
    cdef int k
    for k in range(count):
        source = arrays[k]
        inputs[k] = fr_table_input(&source[0, 0], source.strides[0] // size, source.strides[1] // size)
    return fr_option_table(inputs, out.shape[0], out.shape[1], &out[0, 0])


def americans(const double[::1] times, const double[::1] amounts, tuple arrays):
    cdef fr_table_input inputs[FR_INPUTS]
    cdef fr_option_table table = unpack(arrays, inputs, FR_INPUTS)
    cdef fr_dividends dividends = fr_dividends(0, NULL, NULL)
    if times.shape[0]:
        dividends = fr_dividends(times.shape[0], &times[0], &amounts[0])
    with nogil:
        fr_american_prices(&table, &dividends)


def barriers(fr_payoff payoff, int convention, tuple arrays):
    """On a smile if the risk reversal and the butterfly follow the other inputs."""
    cdef fr_table_input inputs[FR_BARRIER_INPUTS]
    cdef int count = FR_BARRIER_INPUTS
    cdef bint on_smile = len(arrays) > count
    cdef fr_option_table table = unpack(arrays, inputs, count if on_smile else count - 2)
    with nogil:
        fr_barrier_prices(&table, payoff, on_smile, convention)


def asians(const double[::1] years, Py_ssize_t past, double past_sum, bint geometric, tuple arrays):
    cdef fr_table_input inputs[FR_INPUTS]
    cdef fr_option_table table = unpack(arrays, inputs, FR_INPUTS)
    cdef fr_fixings fixings = fr_fixings(years.shape[0], past, NULL, past_sum, geometric)
    if years.shape[0]:
        fixings.years = &years[0]
    with nogil:
        fr_asian_prices(&table, &fixings)


def bacheliers(tuple arrays):
    cdef fr_table_input inputs[FR_INPUTS]
    cdef fr_option_table table = unpack(arrays, inputs, FR_INPUTS)
    with nogil:
        fr_bachelier_prices(&table)
