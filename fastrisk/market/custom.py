"""Kinds of risk factor that a user adds."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Literal

from fastrisk._base.checks import choice
from fastrisk.errors import InputError
from fastrisk.market.factors import FACTOR_KINDS, FactorKind, Greek


@dataclass(frozen=True, eq=False)
class _AddedKind(FactorKind):
    arguments: tuple[Any, ...] = ()

    def __reduce__(self) -> Any:
        return _added, self.arguments  # so that a market brings its kinds to another process


def add_factor_kind(
    name: str,
    *,
    quoted: Literal["rate", "price"],
    tenors: bool = False,
    changes: Literal["log", "absolute"] | None = None,
) -> None:
    """Let markets have factors such as ``<name>:ACME``, for the rest of this process.

    Parameters
    ----------
    name
        Lower-case letters and digits.
    quoted
        A "rate" is a decimal that files hold in percent, and its Greek is for a basis point. A
        "price" is held as it is, and its Greek is for 1% of it.
    tenors
        Whether its factors make up curves, as in ``<name>:ACME:5Y``.
    changes
        How it moves: by default "absolute" for a rate and "log" for a price.

    Examples
    --------
    >>> add_factor_kind("inflation", quoted="rate", tenors=True)
    """
    if not (isinstance(name, str) and re.fullmatch("[a-z][a-z0-9]*", name)):
        raise InputError(f"a kind's name is lower-case letters and digits; got {name!r}")
    money = choice(quoted, "quoted", ("rate", "price")) == "price"
    relative = (
        money if changes is None else choice(changes, "changes", ("log", "absolute")) == "log"
    )
    _added(name, money, bool(tenors), relative)


def _added(name: str, money: bool, tenors: bool, relative: bool) -> FactorKind:
    arguments = name, money, tenors, relative
    new = _AddedKind(
        name,
        f"{name}:NAME" + (":1Y" if tenors else ""),
        Greek("delta", "1%", 0.01) if money else Greek(name, "1bp", 1e-4),
        spot=not tenors,
        money=money,
        relative=relative,
        arguments=arguments,
    )
    known = FACTOR_KINDS.setdefault(name, new)
    if getattr(known, "arguments", None) != arguments:
        raise InputError(f"there is already another kind of factor called {name}")
    return known
