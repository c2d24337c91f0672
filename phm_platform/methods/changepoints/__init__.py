"""Change points of a piecewise linear signal (Faure 2018, chapter 3; Bardet et al. 2017)."""

from phm_platform.methods.changepoints.costs import CostName
from phm_platform.methods.changepoints.offline import (
    ChangePoints,
    optimal_partitioning,
    pelt,
    slope_heuristic,
)
from phm_platform.methods.changepoints.online import ChowDetector, Detections, Statistic
from phm_platform.methods.changepoints.segments import MethodName, Segments, segment

__all__ = [
    "ChangePoints",
    "ChowDetector",
    "CostName",
    "Detections",
    "MethodName",
    "Segments",
    "Statistic",
    "optimal_partitioning",
    "pelt",
    "segment",
    "slope_heuristic",
]
