"""A GARCH model's three parts, its name, and the names of its parameters."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from fastrisk._base.checks import choice, whole
from fastrisk.errors import InputError

# In the order of the enums in csrc/stats/garch.h, each with its suffix in a name.
_VARIANCES = ("garch", "gjr", "egarch")
_IN_MEAN = {None: "", "variance": "-mv", "vol": "-m"}
_ERRORS = {"normal": "", "t": "-t", "skewt": "-skewt"}
_MOST_LAGS = 12
_NAME = re.compile(
    r"(?P<zero>zero-)?"
    r"(?:(?:ar\((?P<ar>\d+)\)|ma\((?P<ma>\d+)\)|arma\((?P<arma>\d+,\d+)\))-)?"
    r"(?:arch(?:\((?P<arch>\d+)\))?|(?P<variance>garch|gjr|egarch)(?:\((?P<lags>\d+,\d+)\))?)"
    r"(?P<in_mean>-mv?)?(?:-(?P<errors>t|skewt))?"
)


@dataclass(frozen=True, kw_only=True)
class Garch:
    """A mean, a variance and a distribution of errors, chosen independently.

    Wherever a `Garch` is taken, so is its name, such as ``"gjr-t"``, ``"arch(2)"`` or
    ``"arma(1,1)-egarch(2,1)-m-skewt"``. ``zero-`` in front drops the constant; ``-m`` puts the
    vol in the mean and ``-mv`` the variance.

    With ``e = z vol`` the residual, h the variance and a prime for a lag, the mean is
    ``mu + ar r' + ma e' + lambda (vol or h)``, and the variance one of

    - "garch": ``h = omega + alpha e'^2 + beta h'`` (Bollerslev 1986; Engle 1982 if q is 0)
    - "gjr": that plus ``gamma e'^2`` where e' < 0 (Glosten, Jagannathan and Runkle 1993)
    - "egarch": ``ln h = omega + alpha (|z'| - sqrt(2/pi)) + gamma z' + beta ln h'`` (Nelson 1991)

    Parameters
    ----------
    constant, ar, ma, in_mean
        Whether the mean has `mu`; its lags of returns and of residuals; what `lambda` multiplies.
    variance, p, q
        The recursion; its lags of residuals and of variances.
    distribution
        Of z, with variance 1: "normal", "t", or Hansen's (1994) "skewt".
    """

    constant: bool = True
    ar: int = 0
    ma: int = 0
    in_mean: Literal["vol", "variance"] | None = None
    variance: Literal["garch", "gjr", "egarch"] = "garch"
    p: int = 1
    q: int = 1
    distribution: Literal["normal", "t", "skewt"] = "normal"

    def __post_init__(self) -> None:
        choice(self.constant, "constant", (True, False))
        choice(self.in_mean, "in_mean", _IN_MEAN)
        choice(self.variance, "variance", _VARIANCES)
        choice(self.distribution, "distribution", _ERRORS)
        for order in ("ar", "ma", "p", "q"):
            lags = whole(getattr(self, order), order, int(order == "p"), _MOST_LAGS)
            object.__setattr__(self, order, lags)

    def __str__(self) -> str:
        orders = {"ar": self.ar, "ma": self.ma}
        used = {name: str(order) for name, order in orders.items() if order}
        mean = f"{''.join(used)}({','.join(used.values())})-" if used else ""
        variance = self.variance + (f"({self.p},{self.q})" if (self.p, self.q) != (1, 1) else "")
        if self.variance == "garch" and not self.q:
            variance = f"arch({self.p})"
        suffix = _IN_MEAN[self.in_mean] + _ERRORS[self.distribution]
        return "zero-" * (not self.constant) + mean + variance + suffix


def as_garch(model: Garch | str) -> Garch:
    """`model`, or the model of that name."""
    if isinstance(model, Garch):
        return model
    if not isinstance(model, str):
        raise InputError(f"model must be a Garch or the name of one; got {model!r}")
    return _parse(model)


@lru_cache(256)
def _parse(name: str) -> Garch:
    found = _NAME.fullmatch(name.lower().replace(" ", ""))
    if not found:
        raise InputError(
            f"{name!r} does not name a GARCH model. Names are like 'garch', 'arch(2)', 'gjr-t', "
            "'garch-m', 'zero-garch' and 'arma(1,1)-egarch(2,1)-skewt'"
        )
    parts: dict[str, Any] = found.groupdict()
    ar, ma = (parts["arma"] or f"{parts['ar'] or 0},{parts['ma'] or 0}").split(",")
    p, q = (parts["lags"] or "1,1").split(",") if parts["variance"] else (parts["arch"] or 1, 0)
    return Garch(
        constant=not parts["zero"],
        ar=int(ar),
        ma=int(ma),
        in_mean={"-m": "vol", "-mv": "variance"}.get(parts["in_mean"]),  # type: ignore[arg-type]
        variance=parts["variance"] or "garch",
        p=int(p),
        q=int(q),
        distribution=parts["errors"] or "normal",
    )


@dataclass(frozen=True)
class Layout:
    """A model with its regressors, as the compiled code sees it."""

    model: Garch
    codes: tuple[int, ...]
    names: tuple[str, ...]
    groups: dict[str, slice]  # where each kind of parameter lies among `names`


@lru_cache(256)
def lay_out(
    model: Garch, regressors: tuple[str, ...] = (), variance_regressors: tuple[str, ...] = ()
) -> Layout:
    def lagged(name: str, order: int) -> list[str]:
        return [name] if order == 1 else [f"{name}{lag}" for lag in range(1, order + 1)]

    errors = list(_ERRORS).index(model.distribution)
    kinds = {
        "mu": ["mu"] * model.constant,
        "ar": lagged("ar", model.ar),
        "regressors": [f"mean:{name}" for name in regressors],
        "ma": lagged("ma", model.ma),
        "lambda": ["lambda"] * bool(model.in_mean),
        "omega": ["omega"],
        "variance_regressors": [f"variance:{name}" for name in variance_regressors],
        "alpha": lagged("alpha", model.p),
        "gamma": lagged("gamma", 0 if model.variance == "garch" else model.p),
        "beta": lagged("beta", model.q),
        "shape": ["dof", "skew"][:errors],
    }
    names: list[str] = []
    groups = {}
    for kind, members in kinds.items():
        groups[kind] = slice(len(names), len(names) + len(members))
        names += members
    mean = model.constant, model.ar, len(regressors), model.ma, list(_IN_MEAN).index(model.in_mean)
    variance = _VARIANCES.index(model.variance), len(variance_regressors), model.p, model.q
    return Layout(model, (*mean, *variance, errors), tuple(names), groups)
