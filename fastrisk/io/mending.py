"""Repairs and proxies as a TOML market file or the command line states them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from fastrisk.errors import InputError
from fastrisk.io import factors, toml
from fastrisk.io.messages import about, quote
from fastrisk.market import Market

KEYS = ("repairs", "proxies")
_FOUND = ("ticks", "splits", "stale")


def standard(name: object) -> str:
    """A factor, or the start of several, in its standard spelling."""
    if (found := factors.factor(str(name), partial=True)) is None:
        raise factors.not_a_factor(str(name))
    return found


@dataclass(frozen=True)
class Mending:
    """Arguments of `Market.repaired`, for one call each, and then of `Market.with_proxies`."""

    repairs: list[dict[str, Any]] = field(default_factory=list)
    proxies: dict[str, Any] = field(default_factory=dict)

    def apply(self, market: Market) -> Market:
        for arguments in self.repairs:
            market = market.repaired(**arguments)
        return market.with_proxies(self.proxies) if self.proxies else market


def from_toml(content: dict[str, Any]) -> Mending:
    """From the tables [repairs] and [proxies]."""
    repairs, proxies = (content.get(key, {}) for key in KEYS)
    if not (isinstance(repairs, dict) and isinstance(proxies, dict)):
        raise InputError("repairs and proxies must be tables, as under [repairs] and [proxies]")
    with about("[repairs]"):
        toml.refuse_unknown(repairs, [*_FOUND, "drop"])
        arguments = {
            key: {standard(name): x for name, x in own.items()} if isinstance(own, dict) else own
            for key, own in repairs.items()
        }
    rules = {}
    with about("[proxies]"):
        for name, rule in proxies.items():
            rule = rule if isinstance(rule, dict) else {"factor": rule}
            toml.refuse_unknown(rule, ["factor", "beta"])
            rules[standard(name)] = standard(rule.get("factor", "")), rule.get("beta", 1.0)
    return Mending([arguments] if arguments else [], rules)


def from_flags(
    repairs: Sequence[str], proxies: Sequence[str], spell: Callable[[str], str] = standard
) -> Mending:
    """From --repair and --proxy. `spell` gives a factor's name as the market has it."""
    calls: list[dict[str, Any]] = []
    for text in repairs:
        name, _, place = text.rpartition("@")
        date, _, ratio = place.partition("=")
        if text.strip().lower() in _FOUND:
            calls.append({text.strip().lower(): True})
        elif name and ratio:
            calls.append({"splits": {spell(name): {date: _number(ratio, text)}}})
        elif name or text[:1].isdigit():
            calls.append({"ticks": {spell(name): date}} if name else {"drop": text})
        else:
            raise InputError(
                "--repair takes ticks, splits, stale, FACTOR@DATE, FACTOR@DATE=RATIO or DATE; "
                f"got {quote(text)}"
            )
    rules = {}
    for text in proxies:
        name, _, rule = text.partition("=")
        other, _, beta = rule.partition("*")
        if not other:
            raise InputError(f"--proxy takes FACTOR=OTHER or FACTOR=OTHER*BETA; got {quote(text)}")
        rules[spell(name)] = spell(other), _number(beta or "1", text)
    return Mending(calls, rules)


def _number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{quote(text)} in {quote(flag)} is not a number") from None
