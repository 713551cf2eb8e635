"""Option prices: European with Greeks and the smile, American, barrier, Asian and Bachelier."""

from fastrisk.options.americans import american
from fastrisk.options.asians import asian
from fastrisk.options.barriers import barrier, digital, touch
from fastrisk.options.normal import bachelier
from fastrisk.options.smile import Pillars, smile_pillars, smile_vol, strike_from_delta
from fastrisk.options.vanilla import Greeks, greeks, implied_vol, price

__all__ = [
    "Greeks",
    "Pillars",
    "american",
    "asian",
    "bachelier",
    "barrier",
    "digital",
    "greeks",
    "implied_vol",
    "price",
    "smile_pillars",
    "smile_vol",
    "strike_from_delta",
    "touch",
]
