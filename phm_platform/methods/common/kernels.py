"""How hot loops are compiled, and the array types that they share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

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
    # Imported here, so that what needs only the array types does not wait for numba.
    from numba import njit
    from numba.extending import is_jitted

    from phm_platform.methods.common.kernel_cache import KernelCache

    compiled = njit(nogil=True, fastmath=fastmath, error_model="numpy")(function)
    if is_jitted(compiled):  # not under NUMBA_DISABLE_JIT
        with suppress(RuntimeError):  # no writable folder: compile in each process
            compiled._cache = KernelCache(function)
    return cast(_Function, compiled)
