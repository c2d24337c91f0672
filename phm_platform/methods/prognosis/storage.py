"""Keeping the arrays of a model's parts under one set of names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from phm_platform.methods.common.kernels import Arrays


def prefixed(part: str, arrays: Mapping[str, Any]) -> Arrays:
    """The arrays of one part, each named ``<part>.<name>``."""
    return {f"{part}.{name}": np.asarray(array) for name, array in arrays.items()}


def under(part: str, arrays: Arrays) -> dict[str, Any]:
    """What `prefixed` was given for that part."""
    names = [name for name in arrays if name.startswith(f"{part}.")]
    return {name.removeprefix(f"{part}."): arrays[name] for name in names}
