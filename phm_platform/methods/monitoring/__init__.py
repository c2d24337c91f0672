"""Indicator fusion in service: causal scores, alarm episodes, diagnoses and their reasons.

Departures from Rabenoro:

He classifies finished, labelled series; all that works flight by flight is ours. One classifier
serves all variables, so a few labels go far. Its weights come from a logistic regression, because
naive Bayes counts overlapping tests twice; the accuracy of naive Bayes, a forest and a tree is
published beside it. His table 3.1 lists the fuel flow indication under a rise of EGT alone: we take
that for a misprint.
"""

from phm_platform.methods.monitoring.fitting import fit_monitor
from phm_platform.methods.monitoring.fleet_map import FleetMap
from phm_platform.methods.monitoring.model import Monitor
from phm_platform.methods.monitoring.options import MonitorOptions
from phm_platform.methods.monitoring.recoveries import find_recoveries
from phm_platform.methods.monitoring.results import (
    Assessment,
    Case,
    Contribution,
    Diagnosis,
    Episode,
)
from phm_platform.methods.monitoring.signatures import match_signatures

__all__ = [
    "Assessment",
    "Case",
    "Contribution",
    "Diagnosis",
    "Episode",
    "FleetMap",
    "Monitor",
    "MonitorOptions",
    "find_recoveries",
    "fit_monitor",
    "match_signatures",
]
