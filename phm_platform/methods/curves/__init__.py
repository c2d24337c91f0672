"""Transients as curves: their classes, response delays, tubes, and search.

Follows chapters 4 and 5 of Faure (2018) and Bardet et al. (2017). See
``docs/methods/phase-maps.md`` and ``docs/methods/search.md``.

Departures from Faure:

- She gives no training schedule. Ours shows shuffled passes, with a rate that falls from 0.5 to
  0.02 and a radius from half the side to 0.3. The best of 10 runs is kept, where she used 200.
- After Ward's hierarchy, units move to the nearest class centre.
- She has ``class`` tubes only, and no score. Delays, the other tubes and the names are ours.
- Grids can be strings, rectangles, cylinders or tori, but not spheres.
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
