"""Nested dataclasses of arrays and numbers, as flat named arrays."""

from dataclasses import fields, is_dataclass
from typing import Any, get_type_hints

import numpy as np

from phm_platform.methods.common.kernels import Arrays


def pack(name: str, value: Any) -> Arrays:
    """One array per leaf, named by its path, such as ``model.coder.tolerances``."""
    if not is_dataclass(value):
        return {name: np.asarray(value)}
    arrays: Arrays = {}
    for field in fields(value):
        arrays |= pack(f"{name}.{field.name}", getattr(value, field.name))
    return arrays


def unpack(name: str, kind: Any, arrays: Arrays) -> Any:
    """The inverse of `pack`, for a value of type `kind`."""
    if name in arrays:
        return arrays[name].item() if arrays[name].ndim == 0 else arrays[name]
    kinds = get_type_hints(kind)
    return kind(*(unpack(f"{name}.{f.name}", kinds[f.name], arrays) for f in fields(kind)))
