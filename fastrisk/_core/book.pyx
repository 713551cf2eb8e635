"""A book in the arrays of csrc/engine/book.h."""

from libc.math cimport log
from libc.stdlib cimport free, qsort

from fastrisk._core.gil cimport PyThreadState, let_go, take_back
from fastrisk._core.memory cimport allocate


cdef extern from "engine/book.h" nogil:
    ctypedef struct fr_span:
        Py_ssize_t first, count

    ctypedef struct fr_node:
        Py_ssize_t factor
        double at

    ctypedef struct fr_flow:
        double time, amount
        Py_ssize_t slot

    enum:
        FR_SERIES_OPTIONS

    ctypedef struct fr_series:
        pass

    ctypedef struct fr_option:
        double expiry, quantity, sign, strike, log_strike
        Py_ssize_t slot
        const double *anchor
        const fr_series *series

    ctypedef struct fr_line:
        fr_span to_base, spot, domestic, foreign, vol, reversal, butterfly, flows, options
        double dividend_yield
        int convention, mirrored

    ctypedef struct fr_book:
        Py_ssize_t factors, slots, line_count
        double *levels
        unsigned char *logarithmic
        fr_node *nodes
        fr_line *lines
        fr_flow *flows
        fr_option *options

    ctypedef struct fr_matrix:
        double *data
        Py_ssize_t down, across

    void fr_expand(fr_book *, double, fr_series *)
    Py_ssize_t fr_revalue_workspace(const fr_book *)
    int fr_revalue(
        const fr_book *, fr_matrix, Py_ssize_t, double, const double *, fr_matrix, double *
    )


cdef inline int compare(double a, double b) noexcept nogil:
    return (a > b) - (a < b)


cdef int by_expiry(const void *left, const void *right) noexcept nogil:
    # A total order, so that sums do not depend on the C library or on the order of positions.
    cdef const fr_option *a = <const fr_option *>left
    cdef const fr_option *b = <const fr_option *>right
    return (
        compare(a.expiry, b.expiry) or compare(a.slot, b.slot) or compare(a.strike, b.strike)
        or compare(a.sign, b.sign) or compare(a.quantity, b.quantity)
    )


cdef fr_matrix matrix(const double[:, :] x) noexcept:
    if x.shape[0] == 0 or x.shape[1] == 0:
        return fr_matrix(NULL, 0, 0)
    return fr_matrix(<double *>&x[0, 0], x.strides[0] // 8, x.strides[1] // 8)


cdef class Book:
    """Built from the factors' `levels`, their `logarithmic` flags and a list of lines.

    A line is (routes, flows, options). Its seven routes are the paths and term structures of
    ``fr_line``, each a sequence of (column, at); `columns` turns a column into a factor's number.
    Flows are None or arrays (times, amounts, slots), sorted. Options are None or (quantities,
    signs, strikes, expiries, slots, anchors or None, dividend yield, convention, mirrored). Those
    that share an expiry are summed as a series about `centre` years from now, unless that is None.
    """

    cdef fr_book book
    cdef fr_series *series
    cdef Py_ssize_t nodes, flows, options
    cdef tuple arguments

    def __cinit__(self, levels, logarithmic, dict columns, list lines, Py_ssize_t slots, centre):
        cdef Py_ssize_t nodes = 0, flows = 0, options = 0, i
        cdef fr_book *book = &self.book
        self.arguments = (levels, logarithmic, columns, lines, slots, centre)
        for routes, line_flows, line_options in lines:
            for route in routes:
                nodes += len(route)
            flows += 0 if line_flows is None else len(line_flows[0])
            options += 0 if line_options is None else len(line_options[0])
        book.factors, book.slots, book.line_count = len(levels), slots, len(lines)
        book.levels = <double *>allocate(book.factors, sizeof(double))
        book.logarithmic = <unsigned char *>allocate(book.factors, 1)
        book.nodes = <fr_node *>allocate(nodes, sizeof(fr_node))
        book.lines = <fr_line *>allocate(book.line_count, sizeof(fr_line))
        book.flows = <fr_flow *>allocate(flows, sizeof(fr_flow))
        book.options = <fr_option *>allocate(options, sizeof(fr_option))
        for i in range(book.factors):
            book.levels[i], book.logarithmic[i] = levels[i], bool(logarithmic[i])
        for i in range(book.line_count):
            routes, line_flows, line_options = lines[i]
            book.lines[i].to_base = self.add_route(routes[0], columns)
            book.lines[i].spot = self.add_route(routes[1], columns)
            book.lines[i].domestic = self.add_route(routes[2], columns)
            book.lines[i].foreign = self.add_route(routes[3], columns)
            book.lines[i].vol = self.add_route(routes[4], columns)
            book.lines[i].reversal = self.add_route(routes[5], columns)
            book.lines[i].butterfly = self.add_route(routes[6], columns)
            book.lines[i].flows = self.add_flows(line_flows)
            self.add_options(book.lines + i, line_options)
        if centre is not None:
            self.series = <fr_series *>allocate(options // FR_SERIES_OPTIONS, sizeof(fr_series))
            fr_expand(book, centre, self.series)

    def __dealloc__(self):
        free(self.series)
        free(self.book.levels)
        free(self.book.logarithmic)
        free(self.book.nodes)
        free(self.book.lines)
        free(self.book.flows)
        free(self.book.options)

    def __reduce__(self):
        return Book, self.arguments

    cdef fr_span add_route(self, route, dict columns) except *:
        cdef Py_ssize_t first = self.nodes
        for column, at in route:
            self.book.nodes[self.nodes] = fr_node(columns[column], at)
            self.nodes += 1
        return fr_span(first, self.nodes - first)

    cdef fr_span add_flows(self, tuple flows) except *:
        cdef Py_ssize_t first = self.flows, i
        cdef const double[::1] times, amounts
        cdef const Py_ssize_t[::1] slots
        if flows is not None:
            times, amounts, slots = flows
            for i in range(times.shape[0]):
                self.book.flows[first + i] = fr_flow(times[i], amounts[i], slots[i])
            self.flows += times.shape[0]
        return fr_span(first, self.flows - first)

    cdef void add_options(self, fr_line *line, tuple terms) except *:
        cdef const double[::1] quantity, sign, strike, expiry
        cdef const Py_ssize_t[::1] slots
        cdef const double[:, ::1] anchors  # `arguments` keeps them alive
        cdef fr_option *options = self.book.options + self.options
        cdef Py_ssize_t count = 0, i
        line.dividend_yield, line.convention, line.mirrored = terms[6:] if terms else (0, 0, 0)
        if terms:
            quantity, sign, strike, expiry, slots, anchors = terms[:6]
            count = quantity.shape[0]
        for i in range(count):
            options[i] = fr_option(
                expiry[i], quantity[i], sign[i], strike[i], log(strike[i]), slots[i], NULL, NULL
            )
            if anchors is not None:
                options[i].anchor = &anchors[i, 0]
        for i in range(1, count):
            if by_expiry(options + i - 1, options + i) > 0:
                qsort(options, count, sizeof(fr_option), by_expiry)
                break
        line.options = fr_span(self.options, count)
        self.options += count

    @property
    def address(self):
        """Where the ``fr_book`` is, for as long as this object lives."""
        return <size_t>&self.book

    @property
    def cost(self):
        """Roughly, nanoseconds per scenario, if no series reaches it."""
        return self.book.factors + self.book.slots + self.flows + 2 * self.options

    def revalue(
        self, const double[:, :] moves, double elapsed, const double[::1] offsets, double[:, :] out
    ):
        """Fill out[scenario, slot]; return whether all moves and results were finite."""
        if (
            moves.shape[0] != out.shape[0] or moves.shape[1] != self.book.factors
            or out.shape[1] != self.book.slots or offsets.shape[0] != self.book.slots
        ):
            raise ValueError("the shapes of moves, offsets and out do not fit the book")
        cdef fr_matrix source = matrix(moves), target = matrix(out)
        cdef const double *first = &offsets[0]
        cdef double nanoseconds = self.cost * (out.shape[0] + 8)
        cdef double *work = <double *>allocate(fr_revalue_workspace(&self.book), sizeof(double))
        cdef PyThreadState *state = let_go(nanoseconds)
        cdef bint finite = fr_revalue(&self.book, source, out.shape[0], elapsed, first, target, work)
        take_back(state)
        free(work)
        return finite
