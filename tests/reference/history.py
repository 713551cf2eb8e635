"""The checks of a history, on one factor's daily changes."""

import itertools

import numpy as np

AROUND, SPARED, LONGEST_TICK, TIMES = 15, 4, 3, 10


def usual_size(changes, first, last):
    """The mean size of the changes on either side of some, less the few largest."""
    near = np.abs(np.r_[changes[max(first - AROUND, 0) : first], changes[last + 1 :][:AROUND]])
    near = np.sort(near[np.isfinite(near) & (near > 0)])
    kept = near[: len(near) - min(SPARED, len(near) // 5)]
    return kept.mean() if len(kept) >= 4 else np.inf


def leaps(changes, least):
    """For each leap: its place, that of the change that undoes it or -1, and the usual size."""
    found, done = [], -1
    for at in np.flatnonzero(np.abs(changes) > least):
        if at <= done:
            continue
        size, path = abs(changes[at]), np.cumsum(changes[at : at + LONGEST_TICK + 1])
        undone = (np.abs(path[1:]) < size / 4) & (np.abs(np.diff(path)) > size * 0.7)
        back = at + 1 + undone.argmax() if undone.any() else -1
        usual = usual_size(changes, at, max(at, back))
        if size > TIMES * usual:
            found.append((at, back, usual))
            done = back
    return found


def still_runs(changes, least):
    """The first and last places of each run of at least `least` changes of zero."""
    runs = (
        list(run) for _, run in itertools.groupby(range(len(changes)), lambda i: changes[i] == 0)
    )
    return [(run[0], run[-1]) for run in runs if changes[run[0]] == 0 and len(run) >= least]
