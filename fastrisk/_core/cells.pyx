"""Sorting a column of Python objects into numbers, dates and words."""

from libc.math cimport NAN
from libc.stdint cimport int32_t

from datetime import date

import numpy as np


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
