"""Change points of a piecewise linear signal (Faure 2018, chapter 3; Bardet et al. 2017).

Departures from Faure:

- Her pruning rule discards the best candidate, and the textbook's is inexact under a 3 ln n term.
  Ours leaves that term out of the comparison, and delays a removal by the minimum length.
- The penalty is 2 ln N and a segment has at least 10 samples. With less, pure noise gets changes.
- The slope heuristic leaves 3 ln n out of its curve, and may answer that there is no change.
- The published online test fires on pure noise. The default corrects for the number of splits tried
  and waits for 11 significant windows. ``statistic="published"`` and ``"published_mdl"`` are hers.
- The joined rule is ours, as is the ``"ar"`` cost, which she lists as future work.
"""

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
