"""Fitting a monitor to a fleet, with or without labels."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.monitoring import budgets
from phm_platform.methods.monitoring.cases import Labels
from phm_platform.methods.monitoring.channels import USE, Channels, confirmed
from phm_platform.methods.monitoring.detector import exact
from phm_platform.methods.monitoring.episodes import QUIET_FLIGHTS, Course
from phm_platform.methods.monitoring.model import Monitor, follow_systems
from phm_platform.methods.monitoring.options import MonitorOptions
from phm_platform.methods.monitoring.results import Case
from phm_platform.methods.monitoring.training import Noise, train_detector
from phm_platform.methods.monitoring.trials import (
    CAUGHT_WITHIN,
    Engine,
    calibrate_scores,
    planted_variables,
    run_trials,
)
from phm_platform.methods.monitoring.watch import Watch
from phm_platform.methods.normalisation import Baseline, Mahalanobis, Maintenance, Normalised, Trait
from phm_platform.methods.normalisation.normaliser import columns_of
from phm_platform.methods.normalisation.screening import healthy_lengths
from phm_platform.methods.normalisation.tracking import LARGEST_INNOVATION
from phm_platform.methods.normalisation.traits import SYSTEMS, complete_traits

_RESAMPLED_FLIGHTS = 300_000
_NEARLY_ALL = 0.8
_SPENT = 0.55
"""The share of a budget that is spent on noise: the rest is for what resampling cannot show."""
_LASTING, _PLAIN_SIZE = 30, 1.0
"""A shift of that size that stood for so many flights, or still stands, was no false alarm."""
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


def fit_monitor(
    histories: Sequence[Normalised],
    baselines: Mapping[str, Baseline],
    options: MonitorOptions | None = None,
    *,
    use: Collection[str] = (),
    follows_use: Collection[str] = (),
    cases: Sequence[Case] = (),
    traits: Mapping[str, Trait] | None = None,
    sisters: Sequence[Normalised | None] | None = None,
    maintenance: Sequence[Sequence[Maintenance]] | None = None,
) -> Monitor:
    """Train a `Monitor` on a fleet in which some engines may be faulty.

    Faults are injected into the fleet's own noise to select and weigh the indicators. Each
    system's threshold is the lowest that keeps both resampled noise and the presumed-healthy
    flights within its budget. Steps planted on the residuals then measure the whole chain.

    Parameters
    ----------
    histories, baselines
        From a `Normaliser`: its results, and its `baselines_`.
    use
        The variables that describe how an engine is flown rather than its state.
    follows_use
        Engine variables that also depend on how it is flown, such as response delays. During a
        change of use they raise an alarm only beyond five noise deviations.
    cases
        Labels. They join the training windows, correct what is presumed healthy, move the prior
        of the variable concerned, and add the fleet's own fault signatures.
    traits
        The normaliser's `traits_`; by default, what the variables' names suggest.
    sisters, maintenance
        For each history, as `Monitor.assess` takes them.

    Raises
    ------
    NotEnoughDataError
        If no engine variable has a baseline.
    """
    options = options or MonitorOptions()
    rng = np.random.default_rng(options.random_state)
    given = (sisters or [None] * len(histories), maintenance or [()] * len(histories))
    if any(len(each) != len(histories) for each in given):
        raise InputError("There must be one sister and one list of maintenance for each history.")
    engines = list(map(Engine, histories, *given))
    variables, is_use = list(baselines), np.array([name in use for name in baselines], dtype=bool)
    innovations = [columns_of(history.innovations, variables) for history in histories]
    if not any(np.isfinite(values[:, ~is_use]).any() for values in innovations):
        raise NotEnoughDataError("No engine variable has enough flights to be monitored.")
    known = complete_traits(variables, traits)
    known |= {name: Trait("", USE, known[name].label) for name in variables if name in use}
    of_sisters = [
        e.sister and columns_of(e.sister.innovations.reindex(e.history.residuals.index), variables)
        for e in engines
    ]
    channels = Channels.of(known, baselines).measured(innovations, of_sisters)
    series = list(map(channels.series, innovations, of_sisters))
    labels = Labels(cases, histories, series, channels, options.lookback)

    quiet = labels.shorten(healthy_lengths([values[:, ~is_use] for values in innovations]))
    noise = _noise(series, quiet)
    n_sides = sum(2 - abs(channel.worse) for channel in channels.each if channel.system != USE)
    detector, accuracies = train_detector(
        noise,
        labels.examples,
        options.grid,
        options.lookback,
        options.selection,
        options.n_indicators,
        options.prevalence / n_sides,
        rng,
    )
    departures = [
        columns_of(h.departures, variables)[:n] for h, n in zip(histories, quiet, strict=True)
    ]
    monitor = Monitor(
        variables=variables,
        is_use=is_use,
        follows_use=np.isin(variables, list(follows_use)) & ~is_use,
        noise_sds=np.array([baseline.noise_sd for baseline in baselines.values()]),
        autocorrelations=np.array([baseline.autocorrelation for baseline in baselines.values()]),
        offsets=labels.offsets(),
        detector=detector,
        threshold=0.0,
        min_history=options.min_history,
        mahalanobis=Mahalanobis().fit(np.concatenate(departures)[:, ~is_use].clip(-6, 6)),
        signatures=labels.signatures(),
        performance={},
        channels=channels,
    )
    monitor, resampled = _set_thresholds(monitor, engines, labels, noise, options, rng)
    monitor = _measure(monitor, engines, labels, options.prevalence, rng)
    figures = {"threshold": monitor.threshold, "labelled_cases": len(cases), **monitor.performance}
    figures |= {"episodes_per_1000_resampled": resampled}
    figures |= {f"accuracy_{name}": accuracy for name, accuracy in accuracies.items()}
    return replace(monitor, performance=figures)


def _noise(series: list[Floats], quiet: list[int]) -> Noise:
    """The channels' healthy values. Those counted in least changes are too quiet to teach."""
    pool = np.concatenate([values[:n] for values, n in zip(series, quiet, strict=True)])
    columns = [column[np.abs(column) < LARGEST_INNOVATION + 0.5] for column in pool.T]
    values = [each / each.std() for each in columns if len(each) > 1 and each.std() > 0.7]
    normal = np.random.default_rng(0).normal(size=2000)
    return Noise(np.concatenate([*values, normal]), sum(map(len, series)))


def _is_false(course: Course, is_clear: Bools, is_rejected: Bools) -> Bools:
    """The flights on which an alarm would be a false one, as far as can be told."""
    is_healthy, n_flights = is_clear.copy(), len(is_clear)
    for alarm in course.alarms:
        has_lasted = alarm.end - alarm.first >= _LASTING or alarm.end == n_flights
        if has_lasted and alarm.size >= _PLAIN_SIZE:
            is_healthy[alarm.finding.onset : alarm.end + QUIET_FLIGHTS] = False
    return is_healthy | is_rejected


def _set_thresholds(
    monitor: Monitor,
    engines: list[Engine],
    labels: Labels,
    noise: Noise,
    options: MonitorOptions,
    rng: np.random.Generator,
) -> tuple[Monitor, float]:
    """The monitor with its threshold and handicaps, and its alarms per 1,000 flights of noise."""
    detector, each = monitor.detector, monitor.watched.each
    systems = dict.fromkeys(channel.system for channel in each)
    allowed = budgets.share_budget(options.budget, set(systems) - {USE}, options.budgets)
    allowed[USE] = options.budget / 4
    odds = detector.evidence(
        detector.bits(confirmed(noise.draw(_RESAMPLED_FLIGHTS, rng))[:, None], [1])
    )[:, 0]
    sides = dict.fromkeys(systems, 0.0)
    for channel, prior in zip(each, monitor.priors, strict=True):
        sides[channel.system] += (2 - abs(channel.worse)) * np.exp(prior)

    def with_thresholds(thresholds: dict[str, float]) -> Monitor:
        common = float(exact(np.array(min(t for s, t in thresholds.items() if s != USE))))
        handicaps = {s: float(exact(np.array(t - common))) for s, t in thresholds.items()}
        return replace(monitor, threshold=common, handicaps=handicaps)

    for_noise = {
        system: max(
            budgets.threshold_for_noise(odds, _SPENT * allowed[system] / 1000 / sides[system]),
            -np.log(options.miss_cost),
        )
        for system in systems
    }
    first = with_thresholds(for_noise)
    peaks: dict[str, list[float]] = {system: [] for system in systems}
    n_healthy = dict.fromkeys(systems, 0)
    for number, engine in enumerate(engines):
        for system, course in follow_systems(Watch(first, *engine)).items():
            is_false = _is_false(course, *labels.flights(number))
            scores = course.scores + first.handicaps[system]
            peaks[system] += [scores[a.end - 1] for a in course.alarms if is_false[a.first]]
            n_healthy[system] += int(np.isfinite(scores[is_false]).sum())
    # However lively a fleet is, a change that sets nearly every indicator must alarm.
    ceiling = detector.bases[0] + _NEARLY_ALL * detector.weights[:-1, 0].sum()
    for_fleet = {
        s: budgets.threshold_for_fleet(peaks[s], allowed[s] * n_healthy[s] / 1000) for s in systems
    }
    thresholds = {s: max(for_noise[s], min(for_fleet[s], ceiling)) for s in systems}
    n_episodes = sum(
        sides[s] * budgets.count_episodes(odds, thresholds[s]) for s in systems if s != USE
    )
    highest = max(thresholds[c.system] - p for c, p in zip(each, monitor.priors, strict=True))
    detector = budgets.with_large_steps(detector, highest + 1)
    return replace(with_thresholds(thresholds), detector=detector), 1000 * n_episodes / len(odds)


def _measure(
    monitor: Monitor,
    engines: list[Engine],
    labels: Labels,
    prevalence: float,
    rng: np.random.Generator,
) -> Monitor:
    """The monitor with its calibration, and what it does on the fleet and on planted steps."""
    counts = dict.fromkeys(monitor.handicaps.keys() - {USE}, 0)
    n_scored = n_false = n_in_alarm = 0
    healthy = []
    for number, engine in enumerate(engines):
        courses = follow_systems(Watch(monitor, *engine))
        courses.pop(USE, None)
        scores = np.fmax.reduce([course.scores for course in courses.values()])
        is_false = np.all([_is_false(c, *labels.flights(number)) for c in courses.values()], axis=0)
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
        delays, scores = run_trials(monitor, engines, size * scale, count, rng)
        caught = delays[np.isfinite(delays)]
        figures[f"{name}_size"] = float(size * scale)
        figures[f"{name}_pod"] = _share(len(caught), len(delays))
        figures[f"{name}_median_delay"] = float(np.median(caught)) if len(caught) else np.nan
        faulty.append(scores)
    calibration = calibrate_scores(np.concatenate(faulty), np.concatenate(healthy), prevalence)
    return replace(monitor, performance=figures, calibration=calibration)


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan
