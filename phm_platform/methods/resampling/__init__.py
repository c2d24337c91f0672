"""From recorded samples to clean signals on one grid, cut into flights."""

from phm_platform.methods.resampling.cleaning import clean
from phm_platform.methods.resampling.flights import Span, split_flights
from phm_platform.methods.resampling.grid import Resampled, native_rate_hz, resample

__all__ = ["Resampled", "Span", "clean", "native_rate_hz", "resample", "split_flights"]
