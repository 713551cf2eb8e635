from typing import TypeAlias

from fastrisk._base.checks import Floats
from fastrisk._core.book import Book

_Day: TypeAlias = tuple[tuple[int, int, int], Floats, Floats | None, Book, float, Floats]

def tails(
    days: list[_Day], scenarios: int, confidence: Floats, out: Floats, seconds: Floats | None = None
) -> int: ...
def screen(day: _Day, bound: float, out: Floats) -> int: ...
