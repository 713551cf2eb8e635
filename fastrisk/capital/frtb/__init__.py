"""Capital under the Fundamental Review of the Trading Book."""

from typing import TYPE_CHECKING

from fastrisk._base import lazy

if TYPE_CHECKING:
    from fastrisk.capital.frtb.charge import Charge, standardised
    from fastrisk.capital.frtb.rules import BASEL_FILE, Choices

else:
    __getattr__, __dir__ = lazy.exports(
        __name__, {"charge": "Charge standardised", "rules": "BASEL_FILE Choices"}
    )

__all__ = ["BASEL_FILE", "Charge", "Choices", "standardised"]
