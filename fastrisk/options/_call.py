"""Checking, broadcasting and labelling the arguments of the option functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, floats, is_pandas, require
from fastrisk._base.order import in_order
from fastrisk.errors import InputError

_RULES: dict[str, tuple[Callable[[Any], Any], str]] = {
    **dict.fromkeys(("spot", "strike", "atm"), (lambda x: x > 0, "finite and above zero")),
    **dict.fromkeys(("expiry", "vol", "price"), (lambda x: x >= 0, "finite and not negative")),
}
_FINITE = (lambda x: x > -np.inf, "finite")


class Call:
    """The checked arguments of one call, and the labels to put on its results."""

    def __init__(self, **named: Any) -> None:
        self.template = next(filter(is_pandas, named.values()), None)
        self.inputs = [self._convert(name, self._align(name, named[name])) for name in named]
        try:
            self.shape = np.broadcast(*self.inputs).shape
        except ValueError:
            shapes = (f"{n} {x.shape}" for n, x in zip(named, self.inputs, strict=True) if x.ndim)
            raise InputError(f"the shapes do not broadcast: {', '.join(shapes)}") from None

    def _align(self, name: str, data: Any) -> Any:
        if not is_pandas(data) or data is self.template:
            return data
        template: Any = self.template
        if data.ndim != template.ndim:
            raise InputError(f"the labels of {name} do not match those of the other arguments")
        for axis, labels in enumerate(template.axes):
            data = in_order(data, axis, labels, name, "the other arguments")
        return data

    @staticmethod
    def _convert(name: str, data: Any) -> Floats:
        if name == "kind":
            kinds = np.asarray(data)
            kinds = kinds if kinds.dtype.kind == "U" else kinds.astype(str)
            calls = kinds == "call"
            require(calls | (kinds == "put"), kinds, name, "'call' or 'put'", data)
            return np.where(calls, 1.0, -1.0)
        values = floats(data, name)
        allowed, rule = _RULES.get(name, _FINITE)
        if values.size and not (allowed(values.min()) and values.max() < np.inf):
            require(allowed(values) & (values < np.inf), values, name, rule, data)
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
