"""What a fitted monitor does on its fleet, and on steps planted in it."""

from dataclasses import replace

import numpy as np

from phm_platform.methods.common.kernels import Bools
from phm_platform.methods.monitoring.cases import Labels
from phm_platform.methods.monitoring.channels import USE
from phm_platform.methods.monitoring.model import Monitor, follow_systems
from phm_platform.methods.monitoring.trials import (
    CAUGHT_WITHIN,
    Engine,
    calibrate_scores,
    choose_onsets,
    planted_variables,
    run_trials,
)
from phm_platform.methods.monitoring.watch import Watch
from phm_platform.methods.normalisation.traits import SYSTEMS

_TRIALS = {"injected_step": (2, 64), "injected_large_step": (4, 16)}
"""Sizes in noise deviations, and how many are planted."""

MEASURES = {
    "threshold": "Score above which an alarm opens",
    "labelled_cases": "Labelled cases in training (at 0, only synthetic faults)",
    "presumed_healthy_flights": "Scored flights presumed healthy",
    "episodes_per_1000_presumed_healthy": "Alarms per 1,000 flights presumed healthy",
    "episodes_per_1000_resampled": "Alarms per 1,000 flights of resampled noise",
    "episodes_per_1000": "Alarms per 1,000 flights, true or false",
    **{f"episodes_per_1000_{s}": f"Of those, {s.replace('_', ' ')}" for s in SYSTEMS},
    "share_in_alarm": "Share of flights in alarm",
    **{
        key: text
        for name, what in zip(_TRIALS, ("steps", "large steps"), strict=True)
        for key, text in {
            f"{name}_size": f"Planted {what}: size, in the unit of EGT or the first variable",
            f"{name}_pod": f"Planted {what}: share caught within {CAUGHT_WITHIN} flights",
            f"{name}_median_delay": f"Planted {what}: median delay in flights of those caught",
        }.items()
    },
    "accuracy_naive_bayes": "Held-out accuracy of naive Bayes on the same bits",
    "accuracy_forest": "Held-out accuracy of a random forest on the same bits",
    "accuracy_tree": "Held-out accuracy of a pruned tree on the same bits",
}
"""What each key of `Monitor.performance` measures."""


def measure(
    monitor: Monitor,
    engines: list[Engine],
    bits: list[Bools],
    labels: Labels,
    prevalence: float,
    rng: np.random.Generator,
) -> Monitor:
    """The monitor with its calibration, and what it does on the fleet and on planted steps."""
    counts = dict.fromkeys(monitor.handicaps.keys() - {USE}, 0)
    n_scored = n_false = n_in_alarm = 0
    healthy = []
    for number, engine in enumerate(engines):
        courses = follow_systems(Watch(monitor, *engine, bits[number]))
        courses.pop(USE, None)
        scores = np.fmax.reduce([course.scores for course in courses.values()])
        is_false = np.all([labels.presumed_healthy(number, c) for c in courses.values()], axis=0)
        is_in_alarm = np.any([course.is_in_alarm for course in courses.values()], axis=0)
        for system, course in courses.items():
            counts[system] += len(course.alarms)
            n_false += sum(int(is_false[alarm.first]) for alarm in course.alarms)
        n_scored, n_in_alarm = n_scored + np.isfinite(scores).sum(), n_in_alarm + is_in_alarm.sum()
        healthy.append(scores[is_false & np.isfinite(scores)])
    n_healthy = sum(map(len, healthy))
    figures = {
        "presumed_healthy_flights": n_healthy,
        "episodes_per_1000_presumed_healthy": 1000 * _share(n_false, n_healthy),
        "episodes_per_1000": 1000 * _share(sum(counts.values()), n_scored),
        **{f"episodes_per_1000_{s}": 1000 * _share(counts[s], n_scored) for s in sorted(counts)},
        "share_in_alarm": _share(n_in_alarm, n_scored),
    }
    scale = np.mean([monitor.watched.baselines[name].scale for name in planted_variables(monitor)])
    faulty = []
    for name, (size, count) in _TRIALS.items():
        onsets = choose_onsets(monitor, engines, count, rng)
        delays, scores = run_trials(monitor, engines, float(size * scale), onsets)
        caught = delays[np.isfinite(delays)]
        figures[f"{name}_size"] = float(size * scale)
        figures[f"{name}_pod"] = _share(len(caught), len(delays))
        figures[f"{name}_median_delay"] = float(np.median(caught)) if len(caught) else np.nan
        faulty.append(scores)
    calibration = calibrate_scores(np.concatenate(faulty), np.concatenate(healthy), prevalence)
    return replace(monitor, performance=figures, calibration=calibration)


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan
