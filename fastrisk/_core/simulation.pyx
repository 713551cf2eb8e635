"""Many days of a bootstrap or of normal Monte Carlo, in one stretch without the GIL."""

from cpython.time cimport perf_counter
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free

from fastrisk._core.memory cimport allocate


cdef extern from "engine/simulation.h" nogil:
    ctypedef struct fr_stream:
        uint64_t seed
        uint32_t date, substream

    ctypedef struct fr_levels:
        const double *confidence
        Py_ssize_t count
        int linear

    ctypedef struct fr_book:
        Py_ssize_t factors, slots

    ctypedef struct fr_day:
        fr_stream stream
        const double *moves
        Py_ssize_t columns
        const double *cumulative
        const fr_book *book
        double elapsed
        const double *offsets

    ctypedef struct fr_sample:
        double *pnl
        Py_ssize_t count
        double bound

    Py_ssize_t fr_simulation_workspace(const fr_day *, Py_ssize_t)
    Py_ssize_t fr_simulate(const fr_day *, Py_ssize_t, fr_levels, double *, double *)
    Py_ssize_t fr_resampling_workspace(const fr_day *)
    Py_ssize_t fr_resample(const fr_day *, Py_ssize_t, fr_levels, double *, double *)
    Py_ssize_t fr_screen_workspace(const fr_day *)
    int fr_screen(const fr_day *, Py_ssize_t, Py_ssize_t, fr_sample *, double *)


cdef fr_day day_of(tuple day, Py_ssize_t slots) except *:
    cdef const double[:, ::1] moves
    cdef const double[::1] cumulative, offsets
    cdef fr_day result
    key, moves, cumulative, book, result.elapsed, offsets = day
    result.stream = fr_stream(key[0], key[1], key[2])
    result.book = <const fr_book *><size_t>book.address
    if moves.shape[0] != result.book.factors or not offsets.shape[0] == result.book.slots == slots:
        raise ValueError("the shapes of moves, offsets and out do not fit the book")
    result.offsets, result.columns = &offsets[0], moves.shape[1]
    result.moves = &moves[0, 0] if moves.shape[0] and moves.shape[1] else result.offsets
    result.cumulative = NULL
    if cumulative is not None:
        result.cumulative = &cumulative[0]
    return result


def tails(
    list days, Py_ssize_t scenarios, const double[::1] confidence, double[:, :, ::1] out,
    double[::1] seconds=None,
):
    """out[day, slot] gets VaRs, then ESs, and seconds[day] the time taken. Levels must ascend.

    A day is (the stream's key, moves, cumulative or None, book, elapsed, offsets), as in `fr_day`.
    Returns how many values were worked out, or 0 if one is not finite.
    """
    cdef Py_ssize_t count = len(days), room = 0, values = 0, found, i
    cdef fr_levels levels = fr_levels(&confidence[0], confidence.shape[0], 0)
    cdef fr_day *laid_out = <fr_day *>allocate(count, sizeof(fr_day))
    cdef fr_day *day
    cdef double *work = NULL
    cdef double began
    try:
        for i in range(count):
            day = laid_out + i
            day[0] = day_of(days[i], out.shape[1])
            if day.cumulative:
                room = max(room, fr_resampling_workspace(day))
            else:
                room = max(room, fr_simulation_workspace(day, scenarios))
        work = <double *>allocate(room, sizeof(double))
        with nogil:
            for i in range(count):
                day, began = laid_out + i, perf_counter()
                if day.cumulative:
                    found = fr_resample(day, scenarios, levels, &out[i, 0, 0], work)
                else:
                    found = fr_simulate(day, scenarios, levels, &out[i, 0, 0], work)
                if not found:
                    values = 0
                    break
                values += found
                if seconds is not None:
                    seconds[i] = perf_counter() - began
    finally:
        free(work)
        free(laid_out)
    return values


def screen(tuple day, double bound, double[::1] out):
    """The screening step of `tails` alone, for a book of one slot that it can screen.

    `out` has a place for each scenario. Returns how many P&Ls it got, all up to `bound` among them.
    """
    cdef fr_day laid_out = day_of(day, 1)
    cdef fr_sample sample = fr_sample(&out[0], 0, bound)
    cdef double *work = <double *>allocate(fr_screen_workspace(&laid_out), sizeof(double))
    with nogil:
        fr_screen(&laid_out, 0, out.shape[0], &sample, work)
    free(work)
    return sample.count
