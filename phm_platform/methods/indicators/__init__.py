"""Binary change indicators: many simple tests on sliding windows, each reduced to one bit.

Departures from Rabenoro:

- The grid is the full product. Rabenoro uses subsets of 810 to 2,565 bits that are not listed,
  which may explain his weaker naive Bayes.
- His formula for mRMR is CMIM's. Both are here.
- The slope-change test counts the error of both slopes. The printed one ignores the first, and
  rejects too often.
- He names two different sets B; they are B1 and B2 here. He does not fully describe B1 or C.
- The tie corrections, the last four tests, ``latest``, calibration and costs are ours. The genetic
  search, which he rejects, is left out.
"""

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
