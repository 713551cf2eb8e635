"""Numbering the distinct rows of a table, and correlated sums that need no matrix of names."""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy, memset

from fastrisk._core.memory cimport allocate

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15


cdef struct Entry:
    uint64_t key
    Py_ssize_t number  # -1 while the entry is free


@cython.final
cdef class Numbering:
    """A hash table with linear probing.

    A collision costs a mispredicted branch, so the table is kept nearly empty while it is small
    enough for the cache, and at most half full after that.
    """

    cdef Entry *entries
    cdef int bits
    cdef Py_ssize_t count

    def __cinit__(self):
        self.grow(11)

    def __dealloc__(self):
        free(self.entries)

    cdef int grow(self, int bits) except -1:
        cdef Py_ssize_t size = <Py_ssize_t>1 << bits, old, at
        cdef Entry *entries = <Entry *>allocate(size, sizeof(Entry))
        memset(entries, 0xFF, size * sizeof(Entry))
        if self.entries != NULL:
            for old in range(<Py_ssize_t>1 << self.bits):
                if self.entries[old].number >= 0:
                    at = home(self.entries[old].key, bits)
                    while entries[at].number >= 0:
                        at = following(at, bits)
                    entries[at] = self.entries[old]
        free(self.entries)
        self.entries, self.bits = entries, bits
        return 0

    cdef Py_ssize_t add(self, Py_ssize_t at, uint64_t key) except -1 nogil:
        """Give the next number to `key`, in the free entry `at`."""
        self.entries[at].key = key
        self.entries[at].number = self.count
        self.count += 1
        if (16 if self.bits < 16 else 2) * self.count > <Py_ssize_t>1 << self.bits:
            with gil:
                self.grow(self.bits + 1)
        return self.count - 1


cdef inline Py_ssize_t home(uint64_t key, int bits) noexcept nogil:
    key *= GOLDEN
    return <Py_ssize_t>(((key ^ (key >> 32)) * GOLDEN) >> (64 - bits))


cdef inline Py_ssize_t following(Py_ssize_t at, int bits) noexcept nogil:
    return (at + 1) & ((<Py_ssize_t>1 << bits) - 1)


def number_keys(int64_t[::1] keys, int64_t[::1] first):
    """Replace each distinct key by a number, counting as they appear. Note the first row of each,
    and return how many there are.
    """
    cdef Numbering table = Numbering()
    cdef Py_ssize_t row, at, number
    cdef uint64_t key
    with nogil:
        for row in range(keys.shape[0]):
            key = keys[row]
            at = home(key, table.bits)
            while table.entries[at].key != key and table.entries[at].number >= 0:
                at = following(at, table.bits)
            number = table.entries[at].number
            if number < 0:
                number = table.add(at, key)
                first[number] = row
            keys[row] = number
    return table.count


# A text's length, and its first 16 bytes padded with zeros, which is all of most labels.
cdef struct Prefix:
    uint64_t words[2]
    int64_t length


# The 16 bytes that start at KEEP + 16 - n are a mask for the first n bytes of a text.
cdef uint8_t KEEP[32]
memset(KEEP, 0xFF, 16)
memset(KEEP + 16, 0, 16)


cdef inline Prefix prefix_of(const uint8_t *text, int64_t length, int64_t readable) noexcept nogil:
    cdef Prefix prefix
    cdef uint64_t mask[2]
    if readable >= 16:
        memcpy(prefix.words, text, 16)
    else:
        memset(prefix.words, 0, 16)
        memcpy(prefix.words, text, readable)
    memcpy(mask, KEEP + 16 - min(length, 16), 16)
    prefix.words[0] &= mask[0]
    prefix.words[1] &= mask[1]
    prefix.length = length
    return prefix


cdef inline bint is_same(Prefix a, Prefix b) noexcept nogil:
    return a.words[0] == b.words[0] and a.words[1] == b.words[1] and a.length == b.length


cdef inline uint64_t hash_of(const uint8_t *text, Prefix prefix) noexcept nogil:
    cdef uint64_t key = prefix.words[0] * GOLDEN
    cdef int64_t at
    key = (key ^ (key >> 32)) + prefix.words[1]
    for at in range(16, prefix.length):
        key = (key ^ (key >> 32)) * GOLDEN + text[at]
    return key


def number_texts(
    const int64_t[::1] offsets, const uint8_t[::1] data, int64_t[::1] numbers, int64_t[::1] first
):
    """Number texts as `number_keys` does keys. A row's is data[offsets[row]:offsets[row + 1]]."""
    cdef Numbering table = Numbering()
    cdef Py_ssize_t row, at, number
    cdef const uint8_t *text
    cdef Prefix prefix
    cdef uint64_t key
    cdef Prefix *seen = <Prefix *>allocate(numbers.shape[0], sizeof(Prefix))
    try:
        with nogil:
            for row in range(numbers.shape[0]):
                text = &data[0] + offsets[row]
                prefix = prefix_of(
                    text, offsets[row + 1] - offsets[row], data.shape[0] - offsets[row]
                )
                key = hash_of(text, prefix)
                at = home(key, table.bits)
                while True:
                    number = table.entries[at].number
                    if number < 0:
                        number = table.add(at, key)
                        first[number] = row
                        seen[number] = prefix
                        break
                    if table.entries[at].key == key and is_same(prefix, seen[number]):
                        if prefix.length <= 16:
                            break
                        if memcmp(text, &data[offsets[first[number]]], prefix.length) == 0:
                            break
                    at = following(at, table.bits)
                numbers[row] = number
    finally:
        free(seen)
    return table.count


def add_correlated(
    const int64_t[::1] group,
    const int64_t[::1] point,
    const int64_t[::1] table,
    const double[:, ::1] sums,
    const double[:, :, :, ::1] coefficients,
    double[:, ::1] out,
):
    """out[s, k] += the dot product of coefficients[table[k], s, point[k]] and sums[group[k]]."""
    cdef Py_ssize_t k, scenario, p
    cdef const double *row
    cdef const double *totals
    cdef double dot
    with nogil:
        for k in range(group.shape[0]):
            totals = &sums[group[k], 0]
            for scenario in range(out.shape[0]):
                row = &coefficients[table[k], scenario, point[k], 0]
                dot = 0
                for p in range(sums.shape[1]):
                    dot += row[p] * totals[p]
                out[scenario, k] += dot
