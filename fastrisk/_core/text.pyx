"""Passes over a column of ASCII text as Arrow holds it: chunks of offsets, and of bytes."""

from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcmp, memcpy

import numpy as np

ctypedef struct Chunk:
    const int32_t *edges  # where each cell starts, and the last ends
    const uint8_t *data
    Py_ssize_t rows

ctypedef struct Word:
    uint64_t head, tail  # its first and last eight bytes, which are all of a word of up to 16
    uint64_t hash
    const uint8_t *text
    int32_t length

ctypedef struct Dictionary:
    Word *words
    int32_t *slots  # one more than a place in `words`, or 0
    Py_ssize_t count, capacity
    int shift  # of a hash, to give a slot

cdef uint64_t MIX = 0x9E3779B97F4A7C15
cdef uint64_t FIRST_BYTES[9]
cdef double POWERS[16]
cdef uint8_t ONES[8]
cdef int place
for place in range(1, 9):
    ONES[place - 1] = 255
    memcpy(&FIRST_BYTES[place], ONES, 8)
for place in range(16):
    POWERS[place] = float(10 ** <object>place)


cdef inline Word word_at(const uint8_t *text, int32_t length, int32_t room) noexcept nogil:
    """The word of `length` bytes at `text`, from which `room` bytes may be read."""
    cdef Word word
    cdef uint64_t middle
    cdef int32_t at
    word.text, word.length, word.head, word.tail = text, length, 0, 0
    if room >= 8:
        memcpy(&word.head, text, 8)
        word.head &= FIRST_BYTES[min(length, 8)]
    else:
        memcpy(&word.head, text, length)
    word.hash = word.head * MIX
    if length > 8:
        memcpy(&word.tail, text + length - 8, 8)
        for at in range(8, length - 8, 8):
            memcpy(&middle, text + at, 8)
            word.hash = (word.hash ^ (word.hash >> 29) ^ middle) * MIX
        word.hash = word.hash ^ (word.hash >> 29) ^ word.tail
    word.hash = (word.hash ^ (word.hash >> 32)) * MIX
    return word


cdef inline bint same(const Word *a, const Word *b) noexcept nogil:
    if (a.head ^ b.head) | (a.tail ^ b.tail) | <uint64_t>(a.length ^ b.length):
        return False
    return a.length <= 16 or memcmp(a.text, b.text, a.length) == 0


cdef bint grow(Dictionary *known) noexcept nogil:
    """Make room for four times the words. Most slots stay empty, so that few words collide."""
    cdef Py_ssize_t code, slot
    cdef Word *words = <Word *>realloc(known.words, 4 * known.capacity * sizeof(Word))
    if words == NULL:
        return False
    known.words, known.capacity, known.shift = words, 4 * known.capacity, known.shift - 2
    free(known.slots)
    known.slots = <int32_t *>calloc(4 * known.capacity, sizeof(int32_t))
    if known.slots == NULL:
        return False
    for code in range(known.count):
        slot = words[code].hash >> known.shift
        while known.slots[slot]:
            slot = (slot + 1) & (4 * known.capacity - 1)
        known.slots[slot] = code + 1
    return True


cdef bint encode(Chunk chunk, Dictionary *known, int32_t *codes) noexcept nogil:
    cdef Py_ssize_t row, slot
    cdef int32_t start, found, end = chunk.edges[chunk.rows]
    cdef Word word
    for row in range(chunk.rows):
        start = chunk.edges[row]
        word = word_at(chunk.data + start, chunk.edges[row + 1] - start, end - start)
        slot = word.hash >> known.shift
        found = known.slots[slot]
        while found and not same(&known.words[found - 1], &word):
            slot = (slot + 1) & (4 * known.capacity - 1)
            found = known.slots[slot]
        if not found:
            known.words[known.count] = word
            known.count += 1
            found = known.slots[slot] = known.count
            if known.count == known.capacity and not grow(known):
                return False
        codes[row] = found - 1
    return True


cdef bint parse(Chunk chunk, double *values, bint *points) noexcept nogil:
    """Up to 15 digits and their power of ten are exact doubles, so one division rounds right."""
    cdef Py_ssize_t row
    cdef int32_t at, end, point, digits
    cdef uint64_t whole
    cdef uint8_t digit
    cdef int negative
    for row in range(chunk.rows):
        at, end = chunk.edges[row], chunk.edges[row + 1]
        if at == end:
            values[row] = NAN
            continue
        negative = chunk.data[at] == c'-'
        at += negative
        digits, whole, point = end - at, 0, 0
        while at < end:
            digit = chunk.data[at] - c'0'
            at += 1
            if digit < 10:
                whole = 10 * whole + digit
            elif chunk.data[at - 1] == c'.' and not point and at < end:
                point, digits, points[0] = end - at, digits - 1, True
            else:
                return False
        if not 0 < digits <= 15:
            return False
        values[row] = <double><int64_t>whole / POWERS[point] * (1 - 2 * negative)
    return True


cdef class Text:
    cdef Chunk *chunks
    cdef Py_ssize_t count, rows
    cdef list buffers

    def __cinit__(self, list buffers):
        cdef const int32_t[::1] edges
        cdef const uint8_t[::1] data
        self.buffers = buffers
        self.chunks = <Chunk *>calloc(len(buffers) + 1, sizeof(Chunk))
        if self.chunks == NULL:
            raise MemoryError
        for edges, data in buffers:
            self.chunks[self.count] = Chunk(&edges[0], &data[0], len(edges) - 1)
            self.count += 1
            self.rows += len(edges) - 1

    def __dealloc__(self):
        free(self.chunks)

    def byte_range(self):
        cdef uint8_t lows[32]
        cdef uint8_t highs[32]
        cdef Py_ssize_t number, at, end, lane
        cdef const uint8_t *data
        with nogil:
            for lane in range(32):
                lows[lane], highs[lane] = 255, 0
            for number in range(self.count):
                data, at = self.chunks[number].data, self.chunks[number].edges[0]
                end = self.chunks[number].edges[self.chunks[number].rows]
                while at + 32 <= end:  # a loop of fixed length is one that compilers vectorise
                    for lane in range(32):
                        lows[lane] = min(lows[lane], data[at + lane])
                        highs[lane] = max(highs[lane], data[at + lane])
                    at += 32
                while at < end:
                    lows[0], highs[0] = min(lows[0], data[at]), max(highs[0], data[at])
                    at += 1
            for lane in range(32):
                lows[0], highs[0] = min(lows[0], lows[lane]), max(highs[0], highs[lane])
        return lows[0], highs[0]

    def coded(self):
        codes = np.empty(self.rows, np.int32)
        cdef int32_t[::1] code = codes
        cdef Dictionary known = Dictionary(NULL, NULL, 0, 256, 54)
        cdef Py_ssize_t number, done = 0
        cdef bint room
        try:
            with nogil:
                room = grow(&known)
                for number in range(self.count):
                    room = room and encode(self.chunks[number], &known, &code[done])
                    done += self.chunks[number].rows
            if not room:
                raise MemoryError
            return [
                (<const char *>known.words[number].text)[: known.words[number].length].decode("ascii")
                for number in range(known.count)
            ], codes
        finally:
            free(known.words)
            free(known.slots)

    def numbers(self):
        values = np.empty(self.rows)
        cdef double[::1] value = values
        cdef Py_ssize_t number, done = 0
        cdef bint plain = True, points = False
        with nogil:
            for number in range(self.count):
                plain = plain and parse(self.chunks[number], &value[done], &points)
                done += self.chunks[number].rows
        return (values, points) if plain else None

    def not_ids(self, const uint8_t[::1] starts, int longest):
        found = np.empty(self.rows, bool)
        cdef uint8_t[::1] other = found.view(np.uint8)
        cdef Py_ssize_t number, row, done = 0
        cdef int32_t start, end
        cdef Chunk chunk
        with nogil:
            for number in range(self.count):
                chunk = self.chunks[number]
                for row in range(chunk.rows):
                    start, end = chunk.edges[row], chunk.edges[row + 1]
                    other[done + row] = not (
                        start < end
                        and starts[chunk.data[start]]
                        and (c'0' <= chunk.data[end - 1] <= c'9' or end - start > longest)
                    )
                done += chunk.rows
        return found
