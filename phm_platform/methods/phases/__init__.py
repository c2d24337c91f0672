"""Transient and stabilised phases of a segmented signal (Faure 2018, sections 3.4 and 4.3)."""

from phm_platform.methods.phases.descriptions import (
    FEATURE_NAMES,
    curve_features,
    flight_mode_tags,
)
from phm_platform.methods.phases.extraction import Phases, RuleName, extract_phases
from phm_platform.methods.phases.moves import Moves, score_moves

__all__ = [
    "FEATURE_NAMES",
    "Moves",
    "Phases",
    "RuleName",
    "curve_features",
    "extract_phases",
    "flight_mode_tags",
    "score_moves",
]
