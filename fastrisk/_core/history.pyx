"""Leaps and runs without a move in daily changes, shape (days, factors)."""

from libc.math cimport INFINITY, fabs, isfinite

import numpy as np

cdef extern from "market/screen.h" nogil:
    void fr_screen_changes(const double *x, Py_ssize_t down, Py_ssize_t rows, Py_ssize_t columns,
                           double *largest, double *longest, double *run)

cdef enum:
    AROUND = 15  # changes on each side that show what is usual
    SPARED = 4  # the largest of those, which may be faults too
    LONGEST_TICK = 3  # days for which a wrong value may last
    TIMES = 10


def screen(const double[:, :] changes):
    found = np.zeros((3, changes.shape[1]))
    cdef double[:, ::1] out = found
    with nogil:
        fr_screen_changes(&changes[0, 0], changes.strides[0] // <Py_ssize_t>sizeof(double),
                          changes.shape[0], changes.shape[1], &out[0, 0], &out[1, 0], &out[2, 0])
    return found[0], found[1]


cdef double usual_size(const double[:] changes, Py_ssize_t first, Py_ssize_t last) noexcept:
    cdef double sizes[2 * AROUND]
    cdef double size, total = 0
    cdef Py_ssize_t day, place, count = 0
    for day in range(max(first - AROUND, 0), min(last + 1 + AROUND, changes.shape[0])):
        size = fabs(changes[day])
        if (day < first or day > last) and isfinite(size) and size > 0:
            place = count
            while place and sizes[place - 1] > size:
                sizes[place] = sizes[place - 1]
                place -= 1
            sizes[place] = size
            count += 1
    count -= min(SPARED, count // 5)
    for place in range(count):
        total += sizes[place]
    return total / count if count >= 4 else INFINITY


def leaps(const double[:] changes, double least):
    cdef Py_ssize_t day, later, back, done = -1
    cdef double size, net, usual
    found = []
    for day in range(changes.shape[0]):
        size, net, back = fabs(changes[day]), changes[day], -1
        if day <= done or not size > least:
            continue
        for later in range(day + 1, min(day + 1 + LONGEST_TICK, changes.shape[0])):
            net += changes[later]
            if fabs(net) < size / 4 and fabs(changes[later]) > 0.7 * size:
                back = later
                break
        usual = usual_size(changes, day, max(day, back))
        if size > TIMES * usual:
            found.append((day, back, usual))
            done = back
    return found


def still_runs(const double[:] changes, Py_ssize_t least):
    cdef Py_ssize_t day, run = 0
    found = []
    for day in range(changes.shape[0] + 1):
        if day < changes.shape[0] and changes[day] == 0:
            run += 1
            continue
        if run >= least:
            found.append((day - run, day - 1))
        run = 0
    return found
