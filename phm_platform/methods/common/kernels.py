"""How hot loops are compiled, and the array types that they share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]
"""A fitted model as plain named arrays: the form in which it is stored."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Lets LLVM vectorise sums, but never assume that NaN and infinity are absent.
_REORDERING = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: _Function) -> _Function:
    """Compile with strict IEEE arithmetic. Kernels release the GIL and use one thread."""
    return _compile(function, fastmath=False)


def vector_kernel(function: _Function) -> _Function:
    """Compile like `kernel`, and allow floating-point sums to be reordered for SIMD."""
    return _compile(function, fastmath=_REORDERING)


def _compile(function: _Function, fastmath: bool | set[str]) -> _Function:
    options = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable folder for the cache: compile in each process
        return cast(_Function, numba.njit(**options)(function))
