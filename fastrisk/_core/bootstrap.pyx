"""The zero rates at which quoted swaps are worth nothing, by Newton's method. See the stub."""

from libc.math cimport NAN, exp, fabs, isnan

from fastrisk._core.book cimport address_of, fr_input, fr_node

import numpy as np


cdef extern from "market/curve.h" nogil:
    ctypedef struct fr_point:
        ptrdiff_t low, high
        double weight, value

    fr_point fr_curve_at(fr_input, const double *, double)


cdef enum:
    MOST_STEPS = 40

cdef double TOLERANCE = 1e-11  # of a step, which leaves an error near its square

# Times are in years. A fixed period has an accrual, and a floating one a length.
cdef struct Period:
    double start, end, payment, accrual

# One day's curves. With no `discounting` the projecting curve discounts too.
cdef struct Curves:
    fr_input projecting, discounting
    const double *rates
    const double *discount_rates


cdef inline void add_slope(double *slopes, fr_point point, double size) noexcept nogil:
    slopes[point.low] += size * (1 - point.weight)
    slopes[point.high] += size * point.weight


cdef double swap_value(
    const Curves *c, const Period *period, const Period *end, double quote, double *slopes
) noexcept nogil:
    """A payer's. Its derivatives by the projecting curve's rates are added to `slopes`."""
    cdef fr_point paid, first, last
    cdef double value = 0, amount, discount, growth
    while period < end:
        if c.discounting.count:
            paid = fr_curve_at(c.discounting, c.discount_rates, period.payment)
        else:
            paid = fr_curve_at(c.projecting, c.rates, period.payment)
        discount, amount = exp(-paid.value * period.payment), -quote * period.accrual
        if period.end > period.start:
            first = fr_curve_at(c.projecting, c.rates, period.start)
            last = fr_curve_at(c.projecting, c.rates, period.end)
            growth = exp(last.value * period.end - first.value * period.start)
            amount = growth - 1
            add_slope(slopes, first, -period.start * growth * discount)
            add_slope(slopes, last, period.end * growth * discount)
        if not c.discounting.count:
            add_slope(slopes, paid, -period.payment * amount * discount)
        value += amount * discount
        period += 1
    return value


cdef void eliminate(double *rows, Py_ssize_t n) noexcept nogil:
    """Solve n equations, each a row of n + 1 numbers, leaving the solution in the last column."""
    cdef Py_ssize_t width = n + 1, i, j, k, best
    cdef double multiple
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if fabs(rows[i * width + k]) > fabs(rows[best * width + k]):
                best = i
        for j in range(width):
            rows[k * width + j], rows[best * width + j] = rows[best * width + j], rows[k * width + j]
        multiple = 1 / rows[k * width + k]
        for j in range(k, width):
            rows[k * width + j] *= multiple
        for i in range(n):
            multiple = rows[i * width + k]
            if i != k and multiple != 0:
                for j in range(k, width):
                    rows[i * width + j] -= multiple * rows[k * width + j]


cdef bint solve_day(
    Curves *c, const Period *periods, const Py_ssize_t *starts, const double *quotes, Py_ssize_t n,
    double *rates, double *rows,
) noexcept nogil:
    cdef Py_ssize_t i, j, _
    cdef bint close
    cdef double *row
    c.rates = rates
    for i in range(n):
        rates[i] = quotes[i]
    for _ in range(MOST_STEPS):
        for i in range(n):
            row = rows + i * (n + 1)
            for j in range(n + 1):
                row[j] = 0
            if isnan(quotes[i]):
                row[i] = 1
            else:
                row[n] = swap_value(c, periods + starts[i], periods + starts[i + 1], quotes[i], row)
        eliminate(rows, n)
        close = True
        for i in range(n):
            rates[i] -= rows[i * (n + 1) + n]
            close &= fabs(rows[i * (n + 1) + n]) < TOLERANCE
        if close:
            return True
    return False


def solve(
    const double[:, ::1] periods, const Py_ssize_t[::1] starts, const double[:, ::1] quotes, nodes,
    discount_nodes, const double[:, ::1] discount_rates,
):
    cdef Py_ssize_t days = quotes.shape[0], n = quotes.shape[1], day, i
    result, quoted = np.empty((days, n)), nodes.copy()
    cdef double[:, ::1] rates = result, rows = np.empty((n, n + 1))
    cdef const fr_node *pillars = <const fr_node *>address_of(nodes)
    cdef fr_node *own = <fr_node *>address_of(quoted)
    cdef Curves c
    c.discounting = fr_input(<const fr_node *>address_of(discount_nodes), len(discount_nodes))
    with nogil:
        for day in range(days):
            c.projecting = fr_input(own, 0)
            for i in range(n):
                if not isnan(quotes[day, i]):
                    own[c.projecting.count] = pillars[i]
                    c.projecting.count += 1
            c.discount_rates = &discount_rates[day, 0]
            if not solve_day(
                &c, <const Period *>&periods[0, 0], &starts[day * n], &quotes[day, 0], n,
                &rates[day, 0], &rows[0, 0],
            ):
                for i in range(n):
                    rates[day, i] = NAN
    return result
