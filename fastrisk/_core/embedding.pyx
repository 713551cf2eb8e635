"""The table of functions that fastrisk.h hands to other extensions."""

from cpython.pycapsule cimport PyCapsule_New

from fastrisk_api cimport FASTRISK_API_VERSION, FASTRISK_BAD_INPUT, fastrisk_api, fastrisk_book

from fastrisk.errors import InputError


cdef extern from "engine/embedding.h" nogil:
    int fr_checked_prices(
        ptrdiff_t, const double *, const double *, const double *, const double *, const double *,
        const double *, const double *, double *) noexcept
    int fr_checked_revalue(
        const void *, double, const double *, ptrdiff_t, double *) noexcept
    int fr_checked_tails(
        const double *, const double *, ptrdiff_t, double, double *, double *) noexcept
    int fr_checked_mapping(
        const double *, const double *, ptrdiff_t, const double *, const double *, const double *,
        ptrdiff_t, double *) noexcept
    int fr_checked_ratios(const unsigned char *, ptrdiff_t, double, double *, double *) noexcept


cdef int open_book(object prepared, fastrisk_book *book) except -1:
    from fastrisk.portfolio.prepared import PreparedBook, valuation_of

    if not isinstance(prepared, PreparedBook):
        raise InputError(f"expected what Portfolio.prepare gives; got {type(prepared).__name__}")
    valuation = valuation_of(prepared)
    if valuation.formulas:
        raise InputError("a book with a Formula leg needs Python, so C cannot revalue it")
    book.factors, book.value, book.elapsed = len(prepared.factors), prepared.value, valuation.elapsed
    book.compiled = <const void *><size_t>valuation.kernel.address
    return 0


cdef int revalue(
    const fastrisk_book *book, const double *moves, ptrdiff_t scenarios, double *pnl
) noexcept nogil:
    if book == NULL:
        return FASTRISK_BAD_INPUT
    return fr_checked_revalue(book.compiled, book.value, moves, scenarios, pnl)


cdef fastrisk_api table
table.version = FASTRISK_API_VERSION
table.option_prices = fr_checked_prices
table.book = open_book
table.revalue = revalue
table.tail_risk = fr_checked_tails
table.map_cash_flows = fr_checked_mapping
table.likelihood_ratios = fr_checked_ratios

API = PyCapsule_New(&table, "fastrisk._core.embedding.API", NULL)
