"""Keeping compiled kernels on disk for as long as all that went into them is unchanged."""

import hashlib
import inspect
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import is_jitted


class KernelCache(FunctionCache):
    """numba's cache, which watches a kernel's own file, made to watch all that is compiled in."""

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        home = inspect.getfile(self._py_func)
        parts = sorted(set(_compiled_in(self._py_func, home, set())))
        return (*super()._index_key(sig, codegen), *parts)


def _compiled_in(function: Any, home: str, seen: set[Any]) -> Iterator[str]:
    """The constants that `function` and its helpers read, and their files other than `home`."""
    seen.add(function)
    if (path := inspect.getfile(function)) != home:
        yield _digest_of(path)
    names = set(_names_in(function.__code__))
    scopes = [function.__globals__]
    modules = filter(inspect.ismodule, map(function.__globals__.get, names))
    scopes += [vars(each) for each in modules if each.__name__.startswith("phm_platform.")]
    for name, value in ((name, scope.get(name)) for scope in scopes for name in names):
        if is_jitted(value) and value.py_func not in seen:
            yield from _compiled_in(value.py_func, home, seen)
        elif isinstance(value, np.ndarray):
            yield f"{name}={hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, int | float | str | tuple | np.generic):
            yield f"{name}={value!r}"


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names_in(inner)


@cache
def _digest_of(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
