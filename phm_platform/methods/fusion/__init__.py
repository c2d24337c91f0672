"""Indicator fusion: keep a few bits, classify with them, and turn scores into decisions."""

from phm_platform.methods.fusion.decisions import Calibration, Detection, calibrate, decide
from phm_platform.methods.fusion.filters import mutual_information, rank_indicators
from phm_platform.methods.fusion.naive_bayes import NaiveBayes
from phm_platform.methods.fusion.selection import (
    Selection,
    SelectionName,
    select_for_forest,
    select_indicators,
)
from phm_platform.methods.fusion.trees import PrunedTree, RandomForest
from phm_platform.methods.fusion.votes import vote

__all__ = [
    "Calibration",
    "Detection",
    "NaiveBayes",
    "PrunedTree",
    "RandomForest",
    "Selection",
    "SelectionName",
    "calibrate",
    "decide",
    "mutual_information",
    "rank_indicators",
    "select_for_forest",
    "select_indicators",
    "vote",
]
