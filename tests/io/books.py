"""Reading a made-up book, with its warnings."""

import io
import warnings

from fastrisk.io import read_portfolio


def read(data, base="USD", **options):
    """The positions, and all warnings as one text."""
    stream = io.BytesIO(data.encode() if isinstance(data, str) else data)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        positions = read_portfolio(stream, base=base, **options).positions()
    return positions, "\n".join(str(warning.message) for warning in caught)


def summary(positions):
    """Each position's type, underlying, quantity times any multiplier, and currency."""
    return [
        (
            getattr(position, "kind", type(position).__name__.lower()),
            getattr(position, "underlying", ""),
            position.quantity * (getattr(position, "multiplier", None) or 1),
            position.currency,
        )
        for position in positions
    ]
