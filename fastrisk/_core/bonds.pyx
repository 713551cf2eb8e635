"""Coupon schedules, day counts and internal rates of return. Days are `date.toordinal()`."""

from libc.math cimport NAN, exp, fabs, log
from libc.stdint cimport int32_t
from libc.stdlib cimport free

from fastrisk._core.memory cimport allocate

from numpy import empty, int32, intp

cdef enum DayCount:
    ACT_ACT, THIRTY_360, THIRTY_E_360, ACT_360, ACT_365, THIRTY_360_US

DAY_COUNTS = ("ACT/ACT", "30/360", "30E/360", "ACT/360", "ACT/365", "30/360 US")

# The regular coupon dates: every `step` months back from `month`, on `day` or the month's last.
cdef struct Cycle:
    int month, day, step


cdef inline int first_of(int month) noexcept nogil:
    """The first day of month number 12 * year + month - 1."""
    # In a year that starts in March the leap day comes last, and five months have 153 days.
    cdef int year = (month - 2) // 12, passed = (month - 2) % 12
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * passed + 2) // 5 - 305


cdef inline int month_of(int day) noexcept nogil:
    cdef int month = <int>(day / 30.436875) + 13
    while first_of(month) > day:
        month -= 1
    return month


cdef inline int regular(Cycle cycle, int left) noexcept nogil:
    """The regular date that has `left` more after it."""
    cdef int month = cycle.month - left * cycle.step
    if cycle.day <= 28:
        return first_of(month) + cycle.day - 1
    return min(first_of(month) + cycle.day, first_of(month + 1)) - 1


cdef inline int following(Cycle cycle, int day) noexcept nogil:
    """Which regular date is the first after `day`."""
    cdef int months = cycle.month - month_of(day)
    cdef int left = (months if months >= 0 else months - cycle.step + 1) // cycle.step
    return left - (regular(cycle, left) <= day)


cdef inline double unexpired(Cycle cycle, int left, int day) noexcept nogil:
    """How much of the period that ends on regular date `left` comes after `day`."""
    return <double>(regular(cycle, left) - day) / (regular(cycle, left) - regular(cycle, left + 1))


cdef inline bint ends_february(int day) noexcept nogil:
    return month_of(day) % 12 == 1 and month_of(day + 1) % 12 == 2


cdef double years_between(Cycle cycle, int day_count, int start, int end) noexcept nogil:
    cdef int a, b, start_day, end_day
    if day_count == ACT_360:
        return (end - start) / 360.0
    if day_count == ACT_365:
        return (end - start) / 365.0
    if day_count == ACT_ACT:
        a, b = following(cycle, start), following(cycle, end)
        return (a - b + (unexpired(cycle, a, start) - unexpired(cycle, b, end))) * cycle.step / 12.0
    a, b = month_of(start), month_of(end)
    start_day, end_day = min(start - first_of(a) + 1, 30), end - first_of(b) + 1
    if day_count == THIRTY_360_US and cycle.day > 28 and ends_february(start):
        start_day = 30
        if ends_february(end):
            end_day = 30
    if start_day == 30 or day_count == THIRTY_E_360:
        end_day = min(end_day, 30)
    return (30 * (b - a) + end_day - start_day) / 360.0


cdef inline int months_later(int day, int months) noexcept nogil:
    cdef int month = month_of(day)
    return regular(Cycle(month, day - first_of(month) + 1, 1), -months)


def add_months(int day, int months):
    return months_later(day, months)


def add_months_to_each(const int32_t[::1] days, const int32_t[::1] months):
    result = empty(days.shape[0], int32)
    cdef int32_t[::1] out = result
    cdef Py_ssize_t i
    for i in range(days.shape[0]):
        out[i] = months_later(days[i], months[i])
    return result


# `first` is how many regular dates follow the first coupon, if the issue is known. `odd_end` is the
# maturity if that comes after the last regular date, and otherwise 0.
cdef struct Contract:
    Cycle cycle
    int issue, first, day_count, odd_end


cdef Contract contract_of(
    int maturity, int issue, int first_coupon, int last_coupon, int step, bint end_of_month,
    int day_count,
) noexcept nogil:
    cdef int anchor = last_coupon if last_coupon else maturity
    cdef int month = month_of(anchor), day = anchor - first_of(month) + 1
    if end_of_month and anchor + 1 == first_of(month + 1):
        day = 31
    cdef Cycle cycle = Cycle(month, day, step)
    cdef int first = following(cycle, first_coupon - 1 if first_coupon else issue) if issue else 0
    cdef Contract contract
    contract.cycle, contract.issue, contract.first, contract.day_count = cycle, issue, first, day_count
    contract.odd_end = maturity if last_coupon else 0
    return contract


cdef inline int payments_left(Contract contract, int settlement) noexcept nogil:
    cdef int left = max(following(contract.cycle, settlement), -1)
    return 1 + (contract.odd_end != 0) + (min(left, contract.first) if contract.issue else left)


cdef double fill(
    Contract contract, int settlement, int count, int32_t *dates, double *accruals, double *years
) noexcept nogil:
    """Lay out the last `count` payments, and return the time accrued by `settlement`."""
    cdef Cycle cycle = contract.cycle
    cdef int regulars = count - (contract.odd_end != 0)
    cdef int i, start = regular(cycle, regulars)
    if contract.issue and regulars > contract.first:
        start = contract.issue
    cdef double accrued = 0.0, clock
    if settlement >= start:
        accrued = years_between(cycle, contract.day_count, start, settlement)
        clock = -accrued
    else:
        clock = years_between(cycle, contract.day_count, settlement, start)
    for i in range(count):
        dates[i] = regular(cycle, regulars - 1 - i) if i < regulars else contract.odd_end
        if contract.day_count == ACT_ACT and i < regulars and start != contract.issue:
            accruals[i] = cycle.step / 12.0
        else:
            accruals[i] = years_between(cycle, contract.day_count, start, dates[i])
        clock += accruals[i]
        years[i], start = clock, dates[i]
    return accrued


def schedule(
    int maturity, int issue, int first_coupon, int last_coupon, int step, bint end_of_month,
    int day_count, int settlement,
):
    cdef Contract contract = contract_of(
        maturity, issue, first_coupon, last_coupon, step, end_of_month, day_count
    )
    cdef int count = payments_left(contract, settlement)
    dates, accruals, years = empty(count, int32), empty(count), empty(count)
    cdef int32_t[::1] date = dates
    cdef double[::1] accrual = accruals, year = years
    accrued = fill(contract, settlement, count, &date[0], &accrual[0], &year[0])
    return dates, accruals, years, accrued, years_between(contract.cycle, day_count, settlement, date[0])


def schedules(
    const int32_t[:] maturity, const int32_t[:] issue, const int32_t[:] first_coupon,
    const int32_t[:] last_coupon, const int32_t[:] step, const int32_t[:] end_of_month,
    const int32_t[:] day_count, const int32_t[:] settlement, double[::1] unearned=None,
):
    cdef Py_ssize_t i, n = maturity.shape[0]
    starts, accrued = empty(n + 1, intp), empty(n)
    cdef Py_ssize_t[::1] start = starts
    cdef double[::1] own = accrued, accrual, year
    cdef int32_t[::1] date
    cdef Contract *contracts = <Contract *>allocate(n, sizeof(Contract))
    try:
        start[0] = 0
        with nogil:
            for i in range(n):
                contracts[i] = contract_of(
                    maturity[i], issue[i], first_coupon[i], last_coupon[i], step[i], end_of_month[i],
                    day_count[i],
                )
                start[i + 1] = start[i] + payments_left(contracts[i], settlement[i])
        dates, accruals, years = empty(start[n], int32), empty(start[n]), empty(start[n])
        date, accrual, year = dates, accruals, years
        with nogil:
            for i in range(n):
                own[i] = fill(
                    contracts[i], settlement[i], start[i + 1] - start[i], &date[start[i]],
                    &accrual[start[i]], &year[start[i]],
                )
                if unearned is not None:
                    unearned[i] = years_between(
                        contracts[i].cycle, day_count[i], settlement[i], date[start[i]]
                    )
    finally:
        free(contracts)
    return starts, dates, accruals, years, accrued


cdef double solve_rate(
    const double *times, const double *amounts, Py_ssize_t count, double value
) noexcept nogil:
    # Newton's method on log(receipts) - log(payments), which is nearly linear in the rate.
    cdef double rate = 0.0, worth, gap, receipts, payments, receipt_time, payment_time
    cdef Py_ssize_t i
    for _ in range(100):
        receipts, payments, receipt_time, payment_time = 0.0, value, 0.0, 0.0
        for i in range(count):
            worth = amounts[i] * exp(-rate * times[i])
            if worth > 0:
                receipts += worth
                receipt_time += worth * times[i]
            else:
                payments -= worth
                payment_time -= worth * times[i]
        gap = log(receipts / payments)
        rate += gap / (receipt_time / receipts - payment_time / payments)
        if fabs(gap) < 1e-11:
            return rate if rate - rate == 0 else NAN
    return NAN


def internal_rate(const double[::1] times, const double[::1] amounts, double value):
    return solve_rate(&times[0], &amounts[0], times.shape[0], value)


def internal_rates(
    const Py_ssize_t[::1] starts, const double[::1] times, const double[::1] amounts,
    const double[::1] values,
):
    result = empty(values.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            out[i] = solve_rate(
                &times[starts[i]], &amounts[starts[i]], starts[i + 1] - starts[i], values[i]
            )
    return result
