"""Training a detector on the fleet's own noise, with injected faults and any labelled cases."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.fusion import (
    Calibration,
    NaiveBayes,
    PrunedTree,
    RandomForest,
    SelectionName,
    calibrate,
    select_indicators,
)
from phm_platform.methods.indicators import IndicatorGrid, binary_indicators
from phm_platform.methods.monitoring.detector import CLASSES, HEALTHY, SCATTER, SHIFT, Detector
from phm_platform.methods.normalisation.screening import change_sizes
from phm_platform.methods.normalisation.tracking import LARGEST_INNOVATION

SERVICE_GRID = IndicatorGrid(
    tests=("level_up", "u_up", "slope_up", "scatter", "f"),
    smoothings=(1,),
    windows=(10, 16, 24, 40),
    alphas=(1e-2, 1e-3, 1e-4, 1e-5, 1e-6),
    steps=(1,),
    rules=("plain", "conf(2,3)", "conf(4,5)", "rate(0.3)"),
)
"""Signed tests look for rises only, because the monitor also applies them to negated series."""

_N_WINDOWS = {HEALTHY: 15000, SHIFT: 3000, SCATTER: 600}
_HELD_OUT = 3
"""One window in this many is kept for calibration."""
_SOONEST_ONSET = 8
_SELECTION_PRIOR = (0.97, 0.025, 0.005)
"""Rare faults make the search prefer indicators that are rarely set by chance."""
_LEAST_RESPONSE = 0.2
_DOUBT = 3.5
"""Two standard errors of the long-run noise level, times the root of the flights behind it."""
_CASE_WEIGHT = 10
"""A labelled window counts as this many synthetic ones."""


@dataclass(frozen=True)
class Noise:
    """Healthy innovations (flights x variables), from which endless healthy flights are drawn."""

    pool: Floats
    autocorrelations: Floats

    def draw(self, n_flights: int, rng: np.random.Generator) -> Floats:
        """Whole rows with random signs, which keeps heavy tails and correlations.

        A baseline fitted on few flights may leave some autocorrelation in new ones, so the draws
        get two standard errors of it: a small fleet's threshold is the more cautious.
        """
        rows = self.pool[rng.integers(len(self.pool), size=n_flights + 1)]
        rows *= rng.choice([-1, 1], (n_flights + 1, 1))
        return rows[1:] + min(_DOUBT / np.sqrt(len(self.pool)), 0.5) * np.nan_to_num(rows[:-1])

    def windows(self, count: int, length: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Healthy windows of single variables, and what whitening leaves of a shift in each."""
        rows = self.draw(count * length // self.pool.shape[1] + length, rng)
        rows = np.where(np.isfinite(rows), rows, rng.normal(size=rows.shape))
        windows = rows[: len(rows) // length * length].T.reshape(-1, length)
        gains = np.sqrt((1 - self.autocorrelations) / (1 + self.autocorrelations))
        chosen = rng.choice(len(windows), count, replace=len(windows) < count)
        return windows[chosen], gains[chosen // (len(rows) // length), None]


class Example(NamedTuple):
    """The variable that stands out most in a labelled window, turned so that it rises."""

    variable: int
    window: Floats
    label: int


def pick_example(innovations: Floats, is_faulty: bool) -> Example:
    """What a label on a window of all variables says about a single one."""
    sizes = change_sizes(innovations)
    flight, statistic, variable = np.unravel_index(np.abs(sizes).argmax(), sizes.shape)
    sign = -1 if sizes[flight, statistic, variable] < 0 else 1
    kind = SCATTER if statistic == sizes.shape[1] - 1 else SHIFT
    return Example(int(variable), sign * innovations[:, variable], kind if is_faulty else HEALTHY)


class Trained(NamedTuple):
    """A detector, its held-out evidence on injected faults, and each classifier's accuracy."""

    detector: Detector
    faulty_evidence: Floats
    accuracies: dict[str, float]


def train_detector(
    noise: Noise,
    examples: list[Example],
    grid: IndicatorGrid,
    lookback: int,
    selection: SelectionName,
    n_indicators: int,
    prevalence: float,
    rng: np.random.Generator,
) -> Trained:
    """Select indicators, fit naive Bayes, and calibrate it on windows that it has not seen."""
    windows, labels = _injected_faults(noise, lookback, rng)
    is_held_out = np.arange(len(labels)) % _HELD_OUT == 0
    real = examples * _CASE_WEIGHT
    bits = binary_indicators([*windows, *(e.window for e in real)], grid, anchor="newest")
    labels = np.r_[labels, [example.label for example in real]].astype(int)
    is_held_out = np.r_[is_held_out, np.zeros(len(real), dtype=bool)]

    usable = _responsive(bits, labels)
    selected = select_indicators(
        bits[~is_held_out][:, usable],
        labels[~is_held_out],
        selection,
        min_bits=n_indicators,
        max_bits=n_indicators,
        prior=_SELECTION_PRIOR,
    )
    columns, candidates = usable[selected.columns], list(grid)
    chosen, bits = [candidates[column] for column in columns], bits[:, columns]
    model = NaiveBayes(np.ones(len(CLASSES))).fit(bits[~is_held_out], labels[~is_held_out])

    unseen, is_faulty = bits[is_held_out], labels[is_held_out] != HEALTHY
    raw = Detector.from_model(chosen, lookback, model, Calibration(1, 0))
    calibration = calibrate(raw.log_odds(unseen).max(axis=1), is_faulty, prevalence)
    detector = Detector.from_model(chosen, lookback, model, calibration)
    faulty_evidence = detector.log_odds(unseen[is_faulty]).max(axis=1)
    return Trained(detector, faulty_evidence, _second_opinions(bits, labels, is_held_out))


def _injected_faults(noise: Noise, length: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """The three changes of the thesis's set D, begun at least 8 flights before the window's end."""
    labels = np.repeat(list(_N_WINDOWS), list(_N_WINDOWS.values()))
    windows, gains = noise.windows(len(labels), length, rng)
    column = (len(labels), 1)
    durations = rng.integers(_SOONEST_ONSET, length, column, endpoint=True)
    progress = (1 - np.arange(length)[::-1] / durations).clip(0)
    shapes = np.where(rng.random(column) < 0.5, progress > 0, progress)
    windows += (labels == SHIFT)[:, None] * rng.uniform(1, 5, column) * gains * shapes
    is_scattered = (labels == SCATTER)[:, None] & (progress > 0)
    windows *= np.where(is_scattered, rng.uniform(2, 6, column), 1)
    return windows.clip(-LARGEST_INNOVATION, LARGEST_INNOVATION), labels


def _responsive(bits: Bools, labels: Ints) -> Ints:
    """The columns that some kind of fault often sets. A search pads its answer with the others."""
    rates = np.max([bits[labels == kind].mean(axis=0) for kind in (SHIFT, SCATTER)], axis=0)
    return np.flatnonzero(rates >= min(_LEAST_RESPONSE, rates.max()))


def _second_opinions(bits: Bools, labels: Ints, is_held_out: Bools) -> dict[str, float]:
    models: dict[str, NaiveBayes | RandomForest | PrunedTree]
    models = {"naive_bayes": NaiveBayes(), "forest": RandomForest(40), "tree": PrunedTree(3)}
    accuracies = {}
    for name, model in models.items():
        model.fit(bits[~is_held_out], labels[~is_held_out])
        accuracies[name] = float(np.mean(model.predict(bits[is_held_out]) == labels[is_held_out]))
    return accuracies
