"""The base class of results, under the path by which the checks of release 1 import it."""

from fastrisk._base.results import Result

__all__ = ["Result"]
