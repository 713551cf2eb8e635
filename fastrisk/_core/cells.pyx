"""Columns of cells: sorting Python objects into numbers, dates and words, and hashing text."""

from libc.math cimport NAN
from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t

from datetime import date

import numpy as np


cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void *)


ctypedef fused Offset:
    int32_t
    int64_t

ctypedef fused Code:
    int8_t
    int32_t


def sort_cells(list cells, bint typed):
    cdef Py_ssize_t count = len(cells), i
    numbers, days, codes = np.full(count, NAN), np.zeros(count, np.int32), np.full(count, -1, np.int32)
    cdef double[::1] number = numbers
    cdef int32_t[::1] day = days, code = codes
    cdef dict known = {}
    cdef list words = []
    cdef bint any_number = False, any_day = False
    cdef object date_type = date, latest = None
    cdef int32_t latest_code = -1
    for i in range(count):
        cell = cells[i]
        if cell is latest:
            code[i] = latest_code
        elif cell is None:
            continue
        elif isinstance(cell, float) and (typed or cell != cell):
            number[i] = cell
            any_number |= number[i] == number[i]
        elif typed and type(cell) is int and -(1 << 53) < cell < 1 << 53:
            number[i], any_number = cell, True
        elif typed and type(cell) is date_type:
            day[i], any_day = cell.toordinal(), True
        else:
            # With the type in the key, True is not taken for 1, nor 1 for 1.0.
            key = cell if type(cell) is str else (type(cell), cell)
            try:
                found = known.setdefault(key, len(words))
            except TypeError:
                found = len(words)
            if found == len(words):
                words.append(cell)
            latest, latest_code = cell, found
            code[i] = latest_code
    return numbers if any_number else None, days if any_day else None, codes if words else None, words


def hash_texts(const Offset[::1] bounds, const unsigned char[::1] data, uint64_t[::1] out):
    cdef Py_ssize_t i, k, first, last
    cdef uint64_t value
    cdef bint bare = True
    with nogil:
        for i in range(out.shape[0]):
            first, last, value = bounds[i], bounds[i + 1], 0
            if first < last:
                bare &= (32 < data[first] < 128) & (32 < data[last - 1] < 128)
                value = 14695981039346656037ULL  # Fowler, Noll and Vo's FNV-1a
                for k in range(first, last):
                    value = (value ^ data[k]) * 1099511628211ULL
                value |= 1
            out[i] = value
    return bare


def decode(const int32_t[::1] table, const Code[::1] codes):
    result = np.empty(codes.shape[0], np.int32)
    cdef int32_t[::1] out = result
    cdef Py_ssize_t i, last = table.shape[0] - 1
    with nogil:
        for i in range(codes.shape[0]):
            out[i] = table[codes[i] if 0 <= codes[i] <= last else last]
    return result


def last_rows(const int32_t[::1] codes, Py_ssize_t count):
    result = np.full(count, -1, np.intp)
    cdef Py_ssize_t[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(codes.shape[0]):
            out[codes[i]] = i
    return result


def records(kind, rows):
    new, made = tuple.__new__, []
    for row in rows:
        record = new(kind, row)
        PyObject_GC_UnTrack(<void *>record)
        made.append(record)
    return made
