"""Training a detector on the fleet's own noise, with injected faults and any labelled cases."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.fusion import (
    NaiveBayes,
    PrunedTree,
    RandomForest,
    SelectionName,
    select_indicators,
)
from phm_platform.methods.indicators import Indicator, IndicatorGrid, rolling_indicators
from phm_platform.methods.monitoring.channels import confirmed
from phm_platform.methods.monitoring.detector import HEALTHY, SCATTER, SHIFT, Detector, exact
from phm_platform.methods.normalisation.screening import change_sizes

SERVICE_GRID = IndicatorGrid(
    tests=("cusum_up", "level_up", "slope_up", "scatter"),
    smoothings=(1,),
    windows=(10, 20, 40),
    alphas=(1e-2, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6),
    steps=(1,),
    rules=("latest",),
)
"""Signed tests look for rises only, because the monitor also applies them to negated series."""

LARGE_STEP = Indicator("cusum_up", 1, 2, 1e-6, 1, "latest")
"""Set by a wild value that the next flight confirms, and by nothing less. Always the last."""

_HEALTHY_FLIGHTS = 100_000
_N_FAULTS = {SHIFT: 900, SCATTER: 150}
_NEWS_FOR = 24.0
"""A fault is an example while the squares of its shift add up to less than this many times 3."""
_FAULTY_FLIGHTS = 30
_SCATTER_SHARE = 0.08
_SEARCHED = 8000
"""Healthy flights, and faulty ones, on which indicators are compared."""
_FOR_SECOND_OPINIONS = 3000
_LEAST_RESPONSE = 0.05
_RIDGE = 40.0
_SWINGS, _SPREADS = 0.2, 0.15
"""How the level and the log scatter of healthy examples vary: too little to matter."""
_DOUBT = 3.5
"""Two standard errors of the long-run noise level, times the root of the flights behind it."""
_CASE_WEIGHT = 10
"""A labelled window counts as this many synthetic ones."""


@dataclass(frozen=True)
class Noise:
    """Healthy values of the channels, from which endless healthy flights are drawn."""

    pool: Floats
    n_flights: int
    """The flights that they come from."""

    def draw(self, n_flights: int, rng: np.random.Generator) -> Floats:
        """With random signs, which keeps heavy tails.

        A baseline fitted on few flights may leave some autocorrelation in new ones, so the draws
        get two standard errors of it: a small fleet's threshold is the more cautious.
        """
        values = rng.choice(self.pool, n_flights + 1) * rng.choice([-1, 1], n_flights + 1)
        return values[1:] + min(_DOUBT / np.sqrt(self.n_flights), 0.5) * values[:-1]


class Example(NamedTuple):
    """The channel that stands out most in a labelled window, turned so that it rises."""

    channel: int
    window: Floats
    label: int


def pick_example(series: Floats, is_faulty: bool) -> Example:
    """What a label on a window of all channels says about a single one."""
    sizes = change_sizes(series)
    flight, statistic, channel = np.unravel_index(np.abs(sizes).argmax(), sizes.shape)
    sign = -1 if sizes[flight, statistic, channel] < 0 else 1
    kind = SCATTER if statistic == sizes.shape[1] - 1 else SHIFT
    return Example(
        int(channel), sign * series[: flight + 1, channel], kind if is_faulty else HEALTHY
    )


def train_detector(
    noise: Noise,
    examples: list[Example],
    grid: IndicatorGrid,
    lookback: int,
    selection: SelectionName,
    n_indicators: int,
    prevalence: float,
    rng: np.random.Generator,
) -> tuple[Detector, dict[str, float]]:
    """Select indicators and weigh them. Also gives the accuracy of other classifiers on them."""
    series, labels = _injected_faults(noise, lookback, rng)
    for example in examples * _CASE_WEIGHT:
        series = np.r_[series, np.zeros(lookback), example.window]
        labels = np.r_[labels, np.full(lookback + len(example.window) - 1, -1), example.label]
    [bits] = rolling_indicators([series], [*grid, LARGE_STEP], lookback)
    bits, labels = bits[labels >= 0], labels[labels >= 0]

    # Only the healthy flights that look like faults tell good indicators from bad.
    healthy, faulty = np.flatnonzero(labels == HEALTHY), np.flatnonzero(labels != HEALTHY)
    near_misses = healthy[np.argsort(-bits[healthy].sum(axis=1), kind="stable")[:_SEARCHED]]
    searched = np.r_[near_misses, rng.permutation(faulty)[:_SEARCHED]]
    usable = _responsive(bits[searched, :-1], labels[searched])
    count = min(max(n_indicators - 1, 1), len(usable))
    selected = select_indicators(
        bits[np.ix_(searched, usable)], labels[searched], selection, min_bits=count, max_bits=count
    )
    columns, candidates = np.r_[usable[selected.columns], len(grid)], [*grid, LARGE_STEP]
    bits = bits[:, columns]
    shares = {SHIFT: 1 - _SCATTER_SHARE, SCATTER: _SCATTER_SHARE}
    found = np.array([_weigh(bits, labels, kind, prevalence * shares[kind]) for kind in shares])
    theta = NaiveBayes().fit(bits, labels).theta_
    chosen = tuple(candidates[column] for column in columns)
    detector = Detector(chosen, lookback, theta, exact(found[:, 1:].T), exact(found[:, 0]))
    sample = rng.permutation(len(labels))[:_FOR_SECOND_OPINIONS]
    return detector, _second_opinions(bits[sample], labels[sample])


def _injected_faults(noise: Noise, gap: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """One long series, and each flight's class: -1 where it is no example.

    Healthy flights come first. Then come steps, drifts and scatter, as in Rabenoro's set D, each
    an example for as long as it is news.
    """
    kinds = np.repeat(list(_N_FAULTS), list(_N_FAULTS.values()))[:, None]
    ages = np.arange(-gap, _FAULTY_FLIGHTS) + 1.0
    faults = noise.draw(len(kinds) * len(ages), rng).reshape(len(kinds), -1)
    sizes = np.exp(rng.uniform(np.log(0.7), np.log(7), kinds.shape))
    shapes = np.where(
        rng.random(kinds.shape) < 0.75, ages > 0, ages.clip(0) / (2 * _FAULTY_FLIGHTS)
    )
    shifts = (kinds == SHIFT) * sizes * shapes
    factors = np.where((kinds == SCATTER) & (ages > 0), rng.uniform(2, 5, kinds.shape), 1)
    shown = np.cumsum(shifts**2 + (factors > 1) * factors, axis=1)
    is_news = (ages > 1) & (shown > 2) & ((shown < 3 * _NEWS_FOR) | (ages <= 3))
    swings = np.repeat(rng.normal(0, _SWINGS, _HEALTHY_FLIGHTS // 25), 25)
    spreads = np.repeat(np.exp(rng.normal(0, _SPREADS, _HEALTHY_FLIGHTS // 25)), 25)
    series = np.r_[
        noise.draw(_HEALTHY_FLIGHTS, rng) * spreads + swings, (faults * factors + shifts).ravel()
    ]
    labels = np.r_[np.full(_HEALTHY_FLIGHTS, HEALTHY), np.where(is_news, kinds, -1).ravel()]
    return confirmed(series), labels


def _responsive(bits: Bools, labels: Ints) -> Ints:
    """The columns that some kind of fault often sets. A search pads its answer with the others."""
    rates = np.max([bits[labels == kind].mean(axis=0) for kind in (SHIFT, SCATTER)], axis=0)
    return np.flatnonzero(rates >= min(_LEAST_RESPONSE, rates.max()))


def _weigh(bits: Bools, labels: Ints, kind: int, prevalence: float) -> Floats:
    """The starting log odds of one kind of fault, then what each set bit adds: never less than 0.

    A logistic regression gives overlapping indicators the weight of one between them, where naive
    Bayes would count each in full.
    """
    from scipy.optimize import minimize
    from scipy.special import expit

    rows = (labels == HEALTHY) | (labels == kind)
    codes = bits[rows] @ (2 << np.arange(bits.shape[1])) + (labels[rows] == kind)
    patterns, counts = np.unique(codes, return_counts=True)
    is_faulty = patterns & 1
    design = np.c_[np.ones(len(patterns)), patterns[:, None] >> np.arange(1, bits.shape[1] + 1) & 1]
    ridge = np.r_[0, np.full(bits.shape[1], _RIDGE)]

    def loss(weights: Floats) -> tuple[float, Floats]:
        odds = design @ weights
        misfit = counts @ (np.logaddexp(0, odds) - is_faulty * odds) + ridge @ weights**2
        return misfit, design.T @ (counts * (expit(odds) - is_faulty)) + 2 * ridge * weights

    bounds = [(None, None), *[(0, None)] * bits.shape[1]]
    weights = minimize(loss, np.zeros(len(ridge)), jac=True, bounds=bounds).x
    weights[0] += np.log(prevalence * counts[is_faulty == 0].sum() / counts[is_faulty == 1].sum())
    return weights


def _second_opinions(bits: Bools, labels: Ints) -> dict[str, float]:
    models: dict[str, NaiveBayes | RandomForest | PrunedTree]
    models = {"naive_bayes": NaiveBayes(), "forest": RandomForest(30), "tree": PrunedTree(3)}
    return {
        name: float(np.mean(model.fit(bits[::2], labels[::2]).predict(bits[1::2]) == labels[1::2]))
        for name, model in models.items()
    }
