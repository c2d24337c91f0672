"""Change points of a piecewise linear signal (Faure 2018, chapter 3; Bardet et al. 2017)."""

from phm_platform.methods.changepoints._offline import ChangePoints, pelt
from phm_platform.methods.changepoints._segments import Segments, segment

__all__ = ["ChangePoints", "Segments", "pelt", "segment"]
