"""Basel's buckets, from what is known of an issuer or a commodity (MAR21.51, 21.72 and 21.81)."""

from __future__ import annotations

from typing import NamedTuple

from fastrisk.bonds.issuers import RATINGS

# Each sector's credit bucket at investment grade, and its equity bucket if large and emerging.
_SECTORS: dict[str, tuple[int | None, int | None]] = {
    **dict.fromkeys(("sovereign", "government", "central bank", "development bank"), (1, None)),
    **dict.fromkeys(("local government", "education", "public administration"), (2, None)),
    "government backed": (2, None),
    **dict.fromkeys(("financial", "bank", "insurance", "real estate"), (3, 4)),
    **dict.fromkeys(("material", "basic material", "energy", "agriculture"), (4, 3)),
    **dict.fromkeys(("manufacturing", "mining"), (4, 3)),
    "industrial": (4, 2),
    **dict.fromkeys(("consumer", "consumer staple", "consumer discretionary"), (5, 1)),
    **dict.fromkeys(("transport", "support service"), (5, 1)),
    **dict.fromkeys(("technology", "information technology"), (6, 4)),
    **dict.fromkeys(("telecom", "telecommunication", "communication service"), (6, 2)),
    **dict.fromkeys(("health care", "healthcare", "utility", "utilitie"), (7, 1)),
    "professional service": (7, None),
    "other": (None, None),
}
_COMMODITIES = {
    **dict.fromkeys(("solid fuel", "coal"), 1),
    **dict.fromkeys(("liquid fuel", "crude oil"), 2),
    **dict.fromkeys(("electricity", "carbon"), 3),
    "freight": 4,
    **dict.fromkeys(("base metal", "ferrous metal"), 5),
    "natural ga": 6,
    "precious metal": 7,
    **dict.fromkeys(("grain", "oilseed"), 8),
    **dict.fromkeys(("livestock", "dairy"), 9),
    "soft": 10,
    "other commodity": 11,
}
OTHER = {"CSR_NS": 16, "EQ": 11, "COMM": 11}
_INVESTMENT_GRADES = RATINGS[: RATINGS.index("BBB-") + 1]


class Profile(NamedTuple):
    """What is known of a name; "" if nothing. `sector` is in lower case, with no final s."""

    issuer: str = ""
    sector: str = ""
    rating: str = ""
    size: str = ""
    economy: str = ""
    seniority: str = ""
    credit_bucket: str = ""
    equity_bucket: str = ""
    commodity_bucket: str = ""

    def filled(self, other: Profile) -> Profile:
        """With what `other` knows and it does not."""
        return Profile(*(own or theirs for own, theirs in zip(self, other, strict=True)))

    @property
    def is_commodity(self) -> bool:
        return self.sector in _COMMODITIES or bool(self.commodity_bucket)

    @property
    def is_investment_grade(self) -> bool:
        return self.rating in _INVESTMENT_GRADES

    @property
    def obligor_bucket(self) -> str:
        if _SECTORS.get(self.sector) == (1, None) or self.credit_bucket in ("1", "9"):
            return "Sovereign"
        return "Local government" if self.sector == "local government" else "Corporate"

    def stated_bucket(self, risk_class: str) -> str:
        stated = self.credit_bucket, self.equity_bucket, self.commodity_bucket
        return dict(zip(OTHER, stated, strict=True))[risk_class].removesuffix(".0")

    def bucket(self, risk_class: str) -> int | None:
        """Basel's bucket in one of the classes of `OTHER`; None if too little is known."""
        if risk_class == "COMM":
            return _COMMODITIES.get(self.sector)
        return self._equity_bucket() if risk_class == "EQ" else self._credit_bucket()

    def _credit_bucket(self) -> int | None:
        if self.sector == "index":
            return 17 if self.is_investment_grade else 18
        if self.seniority == "COVERED" and self.is_investment_grade:
            return 8
        if self.sector not in _SECTORS:
            return None
        if (bucket := _SECTORS[self.sector][0]) is None:
            return OTHER["CSR_NS"]
        return bucket if self.is_investment_grade else bucket + 8

    def _equity_bucket(self) -> int | None:
        is_advanced = self.economy == "advanced"
        if self.sector == "other":
            return OTHER["EQ"]
        if self.size not in ("large", "small") or self.economy not in ("advanced", "emerging"):
            return None
        if self.sector == "index":
            return 12 if is_advanced and self.size == "large" else 13
        if self.size == "small":
            return 10 if is_advanced else 9
        if self.sector not in _SECTORS:
            return None
        if (bucket := _SECTORS[self.sector][1]) is None:
            return OTHER["EQ"]
        return bucket + 4 if is_advanced else bucket
