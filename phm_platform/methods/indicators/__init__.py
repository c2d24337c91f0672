"""Binary change indicators: many simple tests on sliding windows, each reduced to one bit."""

from phm_platform.methods.indicators.bits import (
    binary_indicators,
    firing_windows,
    rolling_indicators,
)
from phm_platform.methods.indicators.change_tests import SEVEN_TESTS, register_test
from phm_platform.methods.indicators.grid import Indicator, IndicatorGrid
from phm_platform.methods.indicators.rules import TEN_RULES, confirmation_probability

__all__ = [
    "SEVEN_TESTS",
    "TEN_RULES",
    "Indicator",
    "IndicatorGrid",
    "binary_indicators",
    "confirmation_probability",
    "firing_windows",
    "register_test",
    "rolling_indicators",
]
