from fastrisk._base.checks import Floats

LARGEST_RATE: float
LARGEST_DEVIATION: float
VANILLA: int
CASH: int
ASSET: int
NOTHING: int

def americans(times: Floats, amounts: Floats, arrays: tuple[Floats, ...]) -> None: ...
def barriers(payoff: int, convention: int, arrays: tuple[Floats, ...]) -> None: ...
def asians(
    years: Floats, past: int, past_sum: float, geometric: bool, arrays: tuple[Floats, ...]
) -> None: ...
def bacheliers(arrays: tuple[Floats, ...]) -> None: ...
