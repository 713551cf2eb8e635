"""Showing the keys behind ``**options`` in ``help`` and in `inspect.signature`."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])


def keywords_of(receiver: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """A decorator for functions that hand their ``**options`` to `receiver`. It wraps nothing."""
    given = inspect.signature(receiver).parameters.values()
    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in given]

    def show(function: _Function) -> _Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        vars(function)["__signature__"] = signature.replace(parameters=own + keywords)
        return function

    return show
