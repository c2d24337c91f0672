"""Curves of different lengths, laid end to end for the kernels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Floats, Ints


def as_curve(values: ArrayLike, what: str) -> Floats:
    """A vector of at least one sample, which may have gaps."""
    curve = as_floats(values, what)
    if curve.ndim != 1 or curve.size == 0:
        raise InputError(f"The {what} must be a vector of samples, not of shape {curve.shape}.")
    return curve


def pack_curves(curves: Sequence[ArrayLike]) -> tuple[Floats, Ints]:
    """Curves without gaps, end to end, and the bounds between them (one more than the curves)."""
    vectors = [as_curve(curve, "curve") for curve in curves]
    values = np.concatenate([np.empty(0), *vectors])
    if not np.isfinite(values).all():
        raise InputError("The curves hold missing or infinite values.")
    return values, np.cumsum([0, *map(len, vectors)])


def unpack_curves(values: Floats, bounds: Ints) -> list[Floats]:
    """The inverse of `pack_curves`."""
    return np.split(values, bounds[1:])[:-1]
