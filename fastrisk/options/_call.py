"""Checking, broadcasting and labelling the arguments of the option functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, floats, is_pandas, require
from fastrisk._base.order import in_order
from fastrisk._base.threads import spans
from fastrisk.errors import InputError


class Rule(NamedTuple):
    """What an argument's values must be. `allowed` tests their lower end."""

    allowed: Callable[[Any], Any]
    wording: str
    infinite: bool = False


FINITE = Rule(lambda x: x > -np.inf, "finite")
_POSITIVE = Rule(lambda x: x > 0, "finite and above zero")
_NOT_NEGATIVE = Rule(lambda x: x >= 0, "finite and not negative")
_RULES = {
    **dict.fromkeys(("spot", "strike", "atm"), _POSITIVE),
    **dict.fromkeys(("expiry", "vol", "price", "rebate", "lower"), _NOT_NEGATIVE),
    "upper": Rule(lambda x: x > 0, "above zero", infinite=True),
}
# Arguments that are one of two words, which the kernels read as 1 and -1.
_WORDS = {"kind": ("call", "put"), "knock": ("in", "out")}
# Lines shorter than this would leave vectors part empty, so they are run together.
_SHORTEST_LINE = 16


class Call:
    """The checked arguments of one call, and the labels to put on its results.

    Each argument is checked by the rule for its name, unless `rules` has another.
    """

    def __init__(self, rules: Mapping[str, Rule] | None = None, /, **named: Any) -> None:
        self._rules = {**_RULES, **rules} if rules else _RULES
        self.template = next(filter(is_pandas, named.values()), None)
        self.inputs = [self._convert(name, self._align(name, named[name])) for name in named]
        self.names = list(named)
        try:
            self.shape = np.broadcast(*self.inputs).shape
        except ValueError:
            shapes = (f"{n} {x.shape}" for n, x in zip(named, self.inputs, strict=True) if x.ndim)
            raise InputError(f"the shapes do not broadcast: {', '.join(shapes)}") from None

    def __getitem__(self, name: str) -> Floats:
        return self.inputs[self.names.index(name)]

    def require(self, valid: Any, values: Any, name: str, rule: str) -> None:
        """Raise at the first element of the result that is not `valid`, by its label if any."""
        if not np.all(valid):
            valid, values = (np.broadcast_to(x, self.shape) for x in (valid, values))
            require(valid, values, name, rule, self.template)

    def _align(self, name: str, data: Any) -> Any:
        if not is_pandas(data) or data is self.template:
            return data
        template: Any = self.template
        if data.ndim != template.ndim:
            raise InputError(f"the labels of {name} do not match those of the other arguments")
        for axis, labels in enumerate(template.axes):
            data = in_order(data, axis, labels, name, "the other arguments")
        return data

    def _convert(self, name: str, data: Any) -> Floats:
        if name in _WORDS:
            plus, minus = _WORDS[name]
            words = np.asarray(data)
            words = words if words.dtype.kind == "U" else words.astype(str)
            first = words == plus
            require(first | (words == minus), words, name, f"{plus!r} or {minus!r}", data)
            return np.where(first, 1.0, -1.0)
        values = floats(data, name)
        allowed, rule, infinite = self._rules.get(name, FINITE)
        if values.size and not (allowed(values.min()) and (infinite or values.max() < np.inf)):
            require(allowed(values) & (infinite | (values < np.inf)), values, name, rule, data)
        return values

    def apply(
        self, kernel: Callable[[tuple[Floats, ...]], None], outputs: Sequence[Floats | None]
    ) -> list[Floats]:
        results = [np.empty(self.shape) if out is None else self._check(out) for out in outputs]
        flags: Any = [["readonly"]] * len(self.inputs) + [["writeonly", "contig", "aligned"]] * len(
            results
        )
        with np.nditer(
            [*self.inputs, *results],
            ["external_loop", "buffered", "copy_if_overlap", "zerosize_ok"],
            flags,
            buffersize=16384,
        ) as chunks:
            for chunk in chunks:
                kernel(chunk)
        return results

    def tabulate(self, kernel: Callable[[tuple[Floats, ...]], None], most: int = 2**16) -> Floats:
        """The result of a kernel that takes tables, each of up to `most` elements.

        A table's lines run along the last axis, and its inputs are views, so the kernel can see
        what is constant along a line and what the lines share.
        """
        if not self.shape or self.shape[-1] < _SHORTEST_LINE:
            (values,) = self.apply(lambda chunk: kernel(tuple(x[None] for x in chunk)), [None])
            return values
        values = np.empty(self.shape)
        arrays = [np.atleast_2d(np.broadcast_to(x, self.shape)) for x in self.inputs]
        arrays.append(np.atleast_2d(values))
        *leading, lines, width = arrays[0].shape
        for index in np.ndindex(*leading):
            for rows, columns in product(spans(lines, max(1, most // width)), spans(width, most)):
                kernel(tuple(x[index][rows, columns] for x in arrays))
        return values

    def _check(self, out: Floats) -> Floats:
        if not (isinstance(out, np.ndarray) and out.dtype == np.float64 and out.flags.writeable):
            raise InputError("out must be a writeable float64 array")
        sizes = zip(self.shape[::-1], out.shape[::-1], strict=False)
        if len(self.shape) > out.ndim or any(size not in (1, room) for size, room in sizes):
            raise InputError(f"out has shape {out.shape}, but the result has shape {self.shape}")
        return out

    def present(self, values: Floats, out: Floats | None) -> Any:
        if out is not None:
            return out
        if self.template is not None and self.template.shape == values.shape:
            return type(self.template)(values, *self.template.axes)
        return values if values.ndim else float(values)
