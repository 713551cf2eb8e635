from fastrisk._base.checks import Floats

def screen(changes: Floats) -> tuple[Floats, Floats]:
    """Each column's largest size and longest run of zeros. A row must be contiguous."""

def leaps(changes: Floats, least: float) -> list[tuple[int, int, float]]:
    """The changes above `least` and ten times the usual size of those around them.

    For each: its place, that of a change within three days that undoes it or -1, and that size.
    """

def still_runs(changes: Floats, least: int) -> list[tuple[int, int]]:
    """The first and last places of each run of at least `least` zeros."""
