"""Transients as curves: their classes, response delays, tubes, and search.

Follows chapters 4 and 5 of Faure (2018) and Bardet et al. (2017). See
``docs/methods/phase-maps.md`` and ``docs/methods/search.md``.
"""

from phm_platform.methods.curves.alignment import align_phase, cut_window
from phm_platform.methods.curves.atypical import AtypicalCurveDetector, Finding
from phm_platform.methods.curves.class_maps import ClassMap, MapRecipe
from phm_platform.methods.curves.comparison import dissimilarities, find_representative
from phm_platform.methods.curves.delays import Responses, measure_responses
from phm_platform.methods.curves.labelling import (
    LEVEL2_FEATURE_NAMES,
    Labels,
    PhaseLabeller,
    format_label,
)
from phm_platform.methods.curves.matches import Matches, find_matches
from phm_platform.methods.curves.transients import Transient, Windows, leads_over_siblings
from phm_platform.methods.curves.tubes import Departure, Tube, fit_tube

__all__ = [
    "LEVEL2_FEATURE_NAMES",
    "AtypicalCurveDetector",
    "ClassMap",
    "Departure",
    "Finding",
    "Labels",
    "MapRecipe",
    "Matches",
    "PhaseLabeller",
    "Responses",
    "Transient",
    "Tube",
    "Windows",
    "align_phase",
    "cut_window",
    "dissimilarities",
    "find_matches",
    "find_representative",
    "fit_tube",
    "format_label",
    "leads_over_siblings",
    "measure_responses",
]
