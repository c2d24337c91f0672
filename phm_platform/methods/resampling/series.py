"""Taking times and values as input, without copying stored samples."""

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats, as_seconds
from phm_platform.methods.common.kernels import Floats


def as_series(t_s: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    """Times and values as floats, so that unsigned integers are never differenced."""
    times, floats = (
        as_times(t_s),
        read_only(values if _is_plain(values) else as_floats(values, "values")),
    )
    if times.ndim != 1 or times.shape != floats.shape:
        raise InputError(
            f"Times and values must be 1-D and equally long, not {times.shape} and {floats.shape}."
        )
    if not (times[1:] > times[:-1]).all():
        raise InputError("Sample times must be strictly increasing.")
    return times, floats


def as_times(t_s: ArrayLike) -> Floats:
    """Seconds, from numbers, durations or dates."""
    return read_only(t_s if _is_plain(t_s) else as_seconds(t_s, "times"))


def _is_plain(values: ArrayLike) -> bool:
    """Stored samples are read-only, and `as_floats` would copy them all."""
    return type(values) is np.ndarray and values.dtype == np.float64


def read_only(values: ArrayLike) -> Floats:
    """A view of one fixed type, so that a kernel is compiled only once."""
    view = np.asarray(values, dtype=np.float64, order="C").view()
    view.flags.writeable = False
    return view
