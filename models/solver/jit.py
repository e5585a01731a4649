"""How the solver's kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Infinity marks what is forbidden, so "ninf" must stay out of the fast-math flags.
_OPTIONS = {"cache": True, "nogil": True, "fastmath": {"nnan", "nsz"}, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    return numba.njit(**_OPTIONS)(function)


def hot(function: Function) -> Function:
    """For kernels that allocate nothing: counting references to their arrays would cost more than they do."""
    return numba.njit(**_OPTIONS, _nrt=False)(function)


signed: Callable[[Any], int] = numba.int64
"""Indices are stored unsigned, which is faster; Numba makes a float of any sum of signed and unsigned."""
