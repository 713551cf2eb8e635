"""Prices, Greeks, implied vols and smiles of options. Inputs are in the order of csrc/pricers/options.h."""

from libc.math cimport isfinite


cdef extern from "pricers/options.h" nogil:
    ctypedef struct fr_column:
        const double *data
        Py_ssize_t stride

    enum:
        FR_SPOT, FR_STRIKE, FR_EXPIRY, FR_QUOTE, FR_INPUTS, FR_GREEKS
        FR_SMILE_INPUTS, FR_SMILE_OUTPUTS

    void fr_option_prices(const fr_column *, Py_ssize_t, double *)
    void fr_option_greeks(const fr_column *, Py_ssize_t, double *const *)
    void fr_implied_vols(const fr_column *, Py_ssize_t, double *)
    void fr_delta_strikes(const fr_column *, Py_ssize_t, int, double *)
    void fr_smiles(const fr_column *, Py_ssize_t, int, double *const *)


cdef Py_ssize_t unpack(
    tuple arrays, fr_column *inputs, double **outputs, int count=FR_INPUTS
) except -1:
    """Point at the inputs, then at the contiguous outputs; return their common length."""
    cdef const double[:] source
    cdef double[::1] target
    cdef int k
    for k in range(count):
        source = arrays[k]
        inputs[k] = fr_column(&source[0], source.strides[0] // <Py_ssize_t>sizeof(double))
    for k in range(count, len(arrays)):
        target = arrays[k]
        outputs[k - count] = &target[0]
    return source.shape[0]


def prices(tuple arrays):
    cdef fr_column inputs[FR_INPUTS]
    cdef double *out
    cdef Py_ssize_t n = unpack(arrays, inputs, &out)
    with nogil:
        fr_option_prices(inputs, n, out)


def greeks(tuple arrays):
    cdef fr_column inputs[FR_INPUTS]
    cdef double *out[FR_GREEKS]
    cdef Py_ssize_t n = unpack(arrays, inputs, out)
    with nogil:
        fr_option_greeks(inputs, n, out)


def implied_vols(tuple arrays):
    cdef fr_column inputs[FR_INPUTS]
    cdef double *out
    cdef Py_ssize_t n = unpack(arrays, inputs, &out)
    with nogil:
        fr_implied_vols(inputs, n, out)


def delta_strikes(int convention, tuple arrays):
    cdef fr_column inputs[FR_INPUTS]
    cdef double *out
    cdef Py_ssize_t n = unpack(arrays, inputs, &out)
    with nogil:
        fr_delta_strikes(inputs, n, convention, out)


def smiles(int convention, tuple arrays):
    cdef fr_column inputs[FR_SMILE_INPUTS]
    cdef double *out[FR_SMILE_OUTPUTS]
    cdef Py_ssize_t n = unpack(arrays, inputs, out, FR_SMILE_INPUTS)
    with nogil:
        fr_smiles(inputs, n, convention, out)


def one_price(kind, *numbers):
    """The price if every argument is a valid Python scalar; otherwise None."""
    cdef double values[FR_INPUTS]
    cdef fr_column inputs[FR_INPUTS]
    cdef double price
    cdef int k
    if type(kind) is not str or (kind != "call" and kind != "put"):
        return None
    values[0] = 1 if kind == "call" else -1
    for k in range(1, FR_INPUTS):
        number = numbers[k - 1]
        if not isinstance(number, float) and (type(number) is not int or abs(number) > 1e300):
            return None
        values[k] = number
        if not isfinite(values[k]):
            return None
    if min(values[FR_SPOT], values[FR_STRIKE]) <= 0 or min(values[FR_EXPIRY], values[FR_QUOTE]) < 0:
        return None
    for k in range(FR_INPUTS):
        inputs[k] = fr_column(&values[k], 0)
    fr_option_prices(inputs, 1, &price)
    return price if isfinite(price) else None
