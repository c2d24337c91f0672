"""Indicator fusion in service: causal scores, alarm episodes, diagnoses and their reasons."""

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
