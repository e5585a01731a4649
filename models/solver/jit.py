"""The decorators that compile the solver's kernels with Numba, just in time, and cache them."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numpy.typing import NDArray

from taskplan.models.solver.kernel_cache import cache_folder

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Infinity marks what is forbidden, so "ninf" must stay out of the fast-math flags.
_OPTIONS = {"nogil": True, "fastmath": {"nnan", "nsz"}, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """For kernels that allocate arrays."""
    return _kernel(function)


def hot(function: Function) -> Function:
    """For kernels that allocate nothing: counting references to their arrays would cost more than they do."""
    return _kernel(function, _nrt=False)


def summing(function: Function) -> Function:
    """For a sum over an array, whose terms may be added in any order so that it uses vector instructions."""
    return _kernel(function, _nrt=False, fastmath={"nnan", "nsz", "reassoc"})


def _kernel(function: Function, **options: Any) -> Function:
    configured = numba.config.CACHE_DIR
    folder = cache_folder(inspect.getfile(function), configured)
    # Numba reads this setting as it wraps a function. Other packages' kernels must not see ours.
    numba.config.CACHE_DIR = str(folder or "")
    try:
        return numba.njit(**(_OPTIONS | options), cache=folder is not None)(function)
    finally:
        numba.config.CACHE_DIR = configured


signed: Callable[[Any], int] = numba.int64
"""Indices are stored unsigned, which is faster; Numba makes a float of any sum of signed and unsigned."""
