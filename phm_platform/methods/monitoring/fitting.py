"""Fitting a monitor to a fleet, with or without labels."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.fusion import SelectionName
from phm_platform.methods.indicators import IndicatorGrid
from phm_platform.methods.monitoring.changes import fit_change
from phm_platform.methods.monitoring.detector import HEALTHY, Detector, exact, fuse
from phm_platform.methods.monitoring.episodes import (
    QUIET_FLIGHTS,
    alarm_states,
    count_episodes,
    lowest_threshold,
)
from phm_platform.methods.monitoring.model import ONSET_REACH, Monitor, values_of
from phm_platform.methods.monitoring.results import HEALTHY_LABEL, Case
from phm_platform.methods.monitoring.training import (
    SERVICE_GRID,
    Example,
    Noise,
    pick_example,
    train_detector,
)
from phm_platform.methods.normalisation import Baseline, Mahalanobis, Normalised
from phm_platform.methods.normalisation.screening import early_part, healthy_lengths

_SIMULATED_EPISODES = 50
_SIMULATED_FLIGHTS = (10_000, 300_000)
_CHUNK = 5000
_CLEAR_OF_FINDING = 150
"""Flights before a confirmed fault that are not presumed healthy."""
_TRIAL_STEP, _N_TRIALS, _TRIAL_FLIGHTS = 2, 100, 50

MEASURES = {
    "threshold": "Score above which a flight is not quiet",
    "labelled_cases": "Labelled cases in training (at 0, only synthetic faults)",
    "presumed_healthy_flights": "Scored flights presumed healthy",
    "episodes_per_1000_presumed_healthy": "Episodes per 1,000 flights presumed healthy",
    "episodes_per_1000_resampled": "Episodes per 1,000 flights of resampled noise",
    "injected_step_pod": "Injected 2-sigma steps caught within 50 flights",
    "injected_step_median_delay": "Injected 2-sigma steps: median delay in flights",
    "accuracy_naive_bayes": "Held-out accuracy of naive Bayes",
    "accuracy_forest": "Held-out accuracy of a random forest on the same bits",
    "accuracy_tree": "Held-out accuracy of a pruned tree on the same bits",
}
"""What each key of `Monitor.performance` measures."""


@dataclass(frozen=True)
class MonitorOptions:
    """The choices behind a monitor."""

    budget: float = 1.0
    """False episodes allowed per 1,000 healthy flights, all variables together."""
    min_history: int = 40
    """Flights since maintenance below which there is no score."""
    lookback: int = 50
    """The latest flights that the indicators see."""
    grid: IndicatorGrid = SERVICE_GRID
    """The candidate indicators."""
    selection: SelectionName = "forward"
    n_indicators: int = 20
    prevalence: float = 0.02
    """The share of flights on which an engine has a fault: the prior of the probabilities."""
    miss_cost: float = 1000.0
    """The cost of a missed fault over that of a false alarm. No alarm opens below the
    probability at which they balance, even if the budget allows it."""
    random_state: int = 0

    def __post_init__(self) -> None:
        if not (self.budget > 0 and self.miss_cost > 0 and 0 < self.prevalence < 1):
            raise InputError("budget and miss_cost must be positive, and prevalence within (0, 1).")
        span = max(self.grid.windows) + max(self.grid.smoothings) + 1
        if self.lookback < max(span, 10):
            raise InputError(f"The grid needs a lookback of {max(span, 10)} flights or more.")


def fit_monitor(
    histories: Sequence[Normalised],
    baselines: Mapping[str, Baseline],
    options: MonitorOptions | None = None,
    *,
    use: Collection[str] = (),
    follows_use: Collection[str] = (),
    cases: Sequence[Case] = (),
) -> Monitor:
    """Train a `Monitor` on a fleet in which some engines may be faulty.

    Faults are injected into the fleet's own presumed-healthy innovations to select and weigh the
    indicators. The threshold is the lowest that keeps both resampled noise and the
    presumed-healthy flights within the budget.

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

    Raises
    ------
    NotEnoughDataError
        If no engine variable has a baseline.
    """
    options = options or MonitorOptions()
    rng = np.random.default_rng(options.random_state)
    fleet = _Fleet(histories, baselines, use, cases)
    examples = [fleet.example(case, options.lookback) for case in cases]
    n_watched = int(fleet.is_engine.sum())
    noise = Noise(fleet.healthy_pool(), fleet.autocorrelations[fleet.is_engine])
    detector, faulty_evidence, accuracies = train_detector(
        noise,
        examples,
        options.grid,
        options.lookback,
        options.selection,
        options.n_indicators,
        options.prevalence / (2 * n_watched),
        rng,
    )
    scorer = _Scorer(detector, _prior_offsets(examples, n_watched), options.min_history)
    threshold, rates = _set_threshold(scorer, noise, fleet.healthy, faulty_evidence, options, rng)
    offsets = np.zeros(len(baselines))
    offsets[fleet.is_engine] = scorer.offsets
    return Monitor(
        variables=fleet.variables,
        is_use=~fleet.is_engine,
        follows_use=np.isin(fleet.variables, list(follows_use)) & fleet.is_engine,
        noise_sds=np.array([baseline.noise_sd for baseline in baselines.values()]),
        autocorrelations=fleet.autocorrelations,
        offsets=offsets,
        detector=detector,
        threshold=threshold,
        min_history=options.min_history,
        mahalanobis=Mahalanobis().fit(fleet.healthy_departures()),
        signatures=fleet.signatures(cases, examples),
        performance={
            "threshold": threshold,
            "labelled_cases": len(cases),
            **rates,
            **_step_trials(scorer, noise, threshold, rng),
            **{f"accuracy_{name}": accuracy for name, accuracy in accuracies.items()},
        },
    )


class _Fleet:
    """The engine variables of every history as arrays, and the part presumed healthy."""

    def __init__(
        self,
        histories: Sequence[Normalised],
        baselines: Mapping[str, Baseline],
        use: Collection[str],
        cases: Sequence[Case],
    ) -> None:
        self.variables = list(baselines)
        self.is_engine: Bools = np.array([name not in use for name in baselines], dtype=bool)
        self.autocorrelations = np.array([each.autocorrelation for each in baselines.values()])
        self._names = [name for name in baselines if name not in use]
        self._slow_swings = np.array([baselines[name].slow_swings for name in self._names])
        self._histories = histories
        self._innovations = [values_of(history.innovations, self._names) for history in histories]
        if not any(np.isfinite(values).any() for values in self._innovations):
            raise NotEnoughDataError("No engine variable has enough flights to be monitored.")

        screened = healthy_lengths(self._innovations)
        lengths = list(map(min, screened, (early_part(len(v)) for v in self._innovations)))
        for case in sorted(cases, key=lambda case: case.label != HEALTHY_LABEL):
            known, end = lengths[case.history], self._end(case)
            if case.label == HEALTHY_LABEL:
                lengths[case.history] = max(known, end + QUIET_FLIGHTS)
            else:  # its first flights stay, or a fleet of findings would leave no noise to learn
                clear = max(end - _CLEAR_OF_FINDING, 25)
                lengths[case.history] = min(known, clear)
                screened[case.history] = min(screened[case.history], clear)
        self.healthy = [v[:n] for v, n in zip(self._innovations, lengths, strict=True)]
        # A rejected alarm counts against the budget, but its shift is not noise to resample.
        self._quiet = screened

    def healthy_pool(self) -> Floats:
        pool = np.concatenate([v[:n] for v, n in zip(self._innovations, self._quiet, strict=True)])
        if not np.isfinite(pool).any():
            pool = np.concatenate(self._innovations)
        # Resampling breaks up the slow swings for which the innovations were scaled down.
        return pool[np.isfinite(pool).any(axis=1)] * self._slow_swings

    def healthy_departures(self) -> Floats:
        parts = zip(self._histories, self._quiet, strict=True)
        pool = np.concatenate([values_of(h.departures, self._names)[:n] for h, n in parts])
        return pool.clip(-6, 6)

    def example(self, case: Case, lookback: int) -> Example:
        window = self._innovations[case.history][: self._end(case)][-lookback:]
        return pick_example(window, case.label != HEALTHY_LABEL)

    def signatures(
        self, cases: Sequence[Case], examples: list[Example]
    ) -> dict[str, dict[str, float]]:
        """For each fault label, the sum of the unit vectors of its cases' changes."""
        sums: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self.variables)))
        for case, example in zip(cases, examples, strict=True):
            departures = values_of(self._histories[case.history].departures, self._names)
            seen = departures[: self._end(case)][-ONSET_REACH:]
            if case.label != HEALTHY_LABEL and len(seen) > QUIET_FLIGHTS:
                coefficients = self.autocorrelations[self.is_engine]
                change = fit_change(seen, coefficients, [example.variable], len(seen))
                if change.kind != "scatter" and np.abs(change.z_scores).max() > 4:
                    sums[case.label][self.is_engine] += change.z_scores / np.hypot.reduce(
                        change.z_scores
                    )
        return {k: dict(zip(self.variables, v.tolist(), strict=True)) for k, v in sums.items()}

    def _end(self, case: Case) -> int:
        cycles = self._histories[case.history].innovations.index
        return max(int(cycles.searchsorted(case.cycle, side="right")), 1)


@dataclass(frozen=True)
class _Scorer:
    detector: Detector
    offsets: Floats
    min_history: int

    def evidence(self, innovations: Floats) -> Floats:
        return self.detector.evidence(self.detector.bits(innovations)) + self.offsets

    def scores(self, histories: Sequence[Floats]) -> Floats:
        """The scores of all histories end to end, with enough NaN between to close any alarm."""
        parts = [np.full(QUIET_FLIGHTS, np.nan)]
        for innovations in histories:
            if len(innovations) >= self.min_history:
                parts += [fuse(self.evidence(innovations))[self.min_history - 1 :], parts[0]]
        return np.concatenate(parts)


def _prior_offsets(examples: list[Example], n_variables: int) -> Floats:
    """The log of each variable's confirmed over its rejected alarms, with one added to each."""
    counts = np.ones((2, n_variables))
    for example in examples:
        counts[int(example.label != HEALTHY), example.variable] += 1
    return exact(np.log(counts[1] / counts[0]))


def _set_threshold(
    scorer: _Scorer,
    noise: Noise,
    healthy: list[Floats],
    faulty_evidence: Floats,
    options: MonitorOptions,
    rng: np.random.Generator,
) -> tuple[float, dict[str, float]]:
    """The threshold, and the episodes that it opens per 1,000 simulated and real flights."""
    per_flight = options.budget / 1000
    n_flights = np.clip(_SIMULATED_EPISODES / per_flight, *_SIMULATED_FLIGHTS)
    simulated = scorer.scores([noise.draw(_CHUNK, rng) for _ in range(round(n_flights / _CHUNK))])
    real = scorer.scores(healthy)
    n_simulated, n_real = int(np.isfinite(simulated).sum()), int(np.isfinite(real).sum())
    # A few episodes prove nothing about a small fleet, and undetected faults among the
    # presumed-healthy flights must never raise the threshold beyond a typical fault's reach.
    allowed = per_flight * n_real + 2 * np.sqrt(per_flight * n_real) + 1
    for_real = min(lowest_threshold(real, allowed), np.median(faulty_evidence))
    for_noise = lowest_threshold(simulated, per_flight * n_simulated)
    threshold = float(max(for_noise, for_real, -np.log(options.miss_cost)))

    def rate(scores: Floats, n_scored: int) -> float:
        return 1000 * count_episodes(scores, threshold) / n_scored if n_scored else np.nan

    return threshold, {
        "presumed_healthy_flights": n_real,
        "episodes_per_1000_presumed_healthy": rate(real, n_real),
        "episodes_per_1000_resampled": rate(simulated, n_simulated),
    }


def _step_trials(
    scorer: _Scorer, noise: Noise, threshold: float, rng: np.random.Generator
) -> dict[str, float]:
    """How often and how soon a step of two deviations in one variable opens an alarm."""
    onset = scorer.detector.lookback
    windows, gains = noise.windows(_N_TRIALS, onset + _TRIAL_FLIGHTS, rng)
    windows[:, onset:] += _TRIAL_STEP * gains
    evidence = scorer.detector.evidence(scorer.detector.bits(windows.T))
    evidence += np.resize(scorer.offsets, _N_TRIALS)
    alarms = np.array([alarm_states(scores, threshold)[onset:] for scores in evidence.T])
    delays = alarms.argmax(axis=1)[alarms.any(axis=1)]
    return {
        "injected_step_pod": len(delays) / _N_TRIALS,
        "injected_step_median_delay": float(np.median(delays)) if len(delays) else np.nan,
    }
