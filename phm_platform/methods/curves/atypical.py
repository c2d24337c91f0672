"""Transients that leave the tubes of their class, or of their nearest likes."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.common.storage import Stored, unnest
from phm_platform.methods.curves.shapes import ShapeTubes
from phm_platform.methods.curves.transients import Transient, Windows
from phm_platform.methods.curves.tubes import Departure, Tube, fit_tube

_CHECKS = (
    ("reference", "class"),
    ("follower", "class"),
    ("follower", "response"),
    ("reference", "siblings"),
    ("follower", "siblings"),
)
"""Each tube of a class: the variable, and what it is compared with."""

_LEAST_WIDTH_SHARES = {"class": 0.05, "response": 0.01, "siblings": 0.01}
_N_KNOTS = 24
_LEAST_FOR_RESPONSE = 4 * _N_KNOTS
_RIDGE = 0.3**2
_RARE_SHARE, _LEAST_RARE = 0.02, 10
_SETTINGS = ("coverage", "min_curves", "min_duration_s", "rate_hz")


@dataclass(frozen=True)
class Finding:
    """One transient outside one tube.

    `row` is the transient's index, and `departure` counts samples from `window_start`. `value` is
    the variable at the departure's peak.
    """

    row: int
    variable: str
    comparison: str
    window_start: int
    value: float
    departure: Departure


class AtypicalCurveDetector(Estimator, Stored):
    """Up to five tubes for each level-1 class, one for each transient, and what leaves them.

    ========== =================================================================================
    class      The reference and the follower themselves (Faure 2018, section 5.3.1).
    response   The follower, less what the window's reference and the follower's first sample
               predict by the class's ridge regression. That takes out the weather and the size
               of the move. It needs 96 members.
    siblings   The reference and the follower, less the other engines'. A class that is too
               small gets one flat band from all the classes.
    shape      The reference, less what its first and last levels predict, against the nearest
               2.5 % of the transients of its kind, whatever their class.
    ========== =================================================================================

    A class tube is at least 5 % as wide as its variable's range in the class, and the others 1 %:
    where all curves settle on one level, such as idle, a hair's breadth would be no yardstick.
    If more than 2 % of a class, and more than 10 members, would score above 1 in a tube, its
    scores are scaled down until they do not: what is common there must not bury what is rare.

    Parameters
    ----------
    coverage : float
        The share of the curves inside a tube at each sample.
    min_curves : int
        The fewest members that give a class its own tubes.
    min_duration_s : float
        How long a curve must stay outside a tube.
    rate_hz : float
        Samples per second of every transient.

    Attributes
    ----------
    tubes_ : dict of (label, variable, comparison) to Tube
    """

    def __init__(
        self,
        coverage: float = 0.9,
        min_curves: int = 20,
        min_duration_s: float = 10.0,
        rate_hz: float = 1.0,
    ) -> None:
        self.coverage = coverage
        self.min_curves = min_curves
        self.min_duration_s = min_duration_s
        self.rate_hz = rate_hz

    def fit(self, transients: Sequence[Transient], windows: Mapping[str, Windows]) -> Self:
        """Learn from transients and their `PhaseLabeller.windows`."""
        as_count(self.min_curves, "min_curves")
        if not (0 < self.coverage <= 1 and self.rate_hz > 0):
            raise InputError("coverage must lie in (0, 1], and rate_hz be positive.")
        self._examples = self._shapes.choose_examples(transients)
        self.tubes_: dict[tuple[str, str, str], Tube] = {}
        fitted = {label: _fit_response(aligned) for label, aligned in windows.items()}
        self._responses = {label: each for label, each in fitted.items() if each is not None}
        for variable, comparison in _CHECKS:
            curves = {
                label: self._curves(label, aligned, variable, comparison)
                for label, aligned in windows.items()
            }
            for label, aligned in windows.items():
                extent = _range_of(getattr(aligned, variable))
                least_width = _LEAST_WIDTH_SHARES[comparison] * extent
                tube = self._fit_tube(curves[label], least_width)
                if tube is None and comparison == "siblings":
                    tube = self._fit_band(curves, label, least_width)
                if tube is not None:
                    self.tubes_[label, variable, comparison] = self._temper(tube, curves[label])
        return self

    def find(
        self, transients: Sequence[Transient], windows: Mapping[str, Windows]
    ) -> list[Finding]:
        """Each transient's worst stretch outside each of its tubes."""
        self._require_fit()
        findings = []
        for row, start, departure in self._shapes.find(transients, self._examples):
            value = float(transients[row].reference.take(start + departure.peak, mode="clip"))
            findings.append(Finding(row, "reference", "shape", start, value, departure))
        for (label, variable, comparison), tube in self.tubes_.items():
            if (aligned := windows.get(label)) is None:
                continue
            curves = self._curves(label, aligned, variable, comparison)
            for at, departure in tube.find_departures(curves, self._min_points).items():
                row, start = int(aligned.rows[at]), int(aligned.starts[at])
                value = float(getattr(aligned, variable)[at, departure.peak])
                findings.append(Finding(row, variable, comparison, start, value, departure))
        return findings

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        detector = cls(*(arrays[f"tube_settings/{name}"].item() for name in _SETTINGS))
        detector._examples = unnest("examples/", arrays)
        detector._responses, detector.tubes_ = unnest("responses/", arrays), {}
        for key, rows in unnest("tubes/", arrays).items():
            label, variable, comparison = key.split()
            detector.tubes_[label, variable, comparison] = Tube(*rows)
        return detector

    @property
    def _min_points(self) -> int:
        return max(1, round(self.min_duration_s * self.rate_hz))

    @property
    def _shapes(self) -> ShapeTubes:
        return ShapeTubes(self.rate_hz, self.coverage, int(self.min_curves), self._min_points)

    def _temper(self, tube: Tube, curves: Floats) -> Tube:
        """Lengthen the yardstick of a tube that many members leave by more than its width."""
        scores = [found.score for found in tube.find_departures(curves, self._min_points).values()]
        n_rare = max(_LEAST_RARE, math.ceil(_RARE_SHARE * len(curves)))
        common = max([1.0, *sorted(scores)[:-n_rare]])
        return replace(tube, widths=common * tube.widths)

    def _curves(self, label: str, aligned: Windows, variable: str, comparison: str) -> Floats:
        if comparison == "class":
            return getattr(aligned, variable)
        if comparison == "siblings":
            return aligned.reference_lead if variable == "reference" else aligned.follower_lead
        if label not in self._responses:
            return np.full(aligned.follower.shape, np.nan)
        return aligned.follower - _predictors(aligned) @ self._responses[label]

    def _fit_tube(self, curves: Floats, least_width: float) -> Tube | None:
        with suppress(NotEnoughDataError):
            return fit_tube(
                curves, coverage=self.coverage, min_curves=self.min_curves, least_width=least_width
            )
        return None

    def _fit_band(self, curves: dict[str, Floats], label: str, least_width: float) -> Tube | None:
        """A flat tube as long as the class `label`, from every sample of every class."""
        pooled = np.concatenate([each[np.isfinite(each)] for each in curves.values()])
        if (point := self._fit_tube(pooled[:, None], least_width)) is None:
            return None
        return Tube(*(np.repeat(part, curves[label].shape[1]) for part in vars(point).values()))


def _range_of(curves: Floats) -> float:
    known = curves[np.isfinite(curves)]
    return float(np.ptp(np.quantile(known, [0.05, 0.95]))) if known.size else 0.0


def _predictors(aligned: Windows) -> Floats:
    """The reference at evenly spaced samples, the follower's first sample, and a constant."""
    knots = np.arange(_N_KNOTS) * (aligned.reference.shape[1] - 1) // (_N_KNOTS - 1)
    ones = np.ones((len(aligned.rows), 1))
    return np.hstack([aligned.reference[:, knots], aligned.follower[:, :1], ones])


def _fit_response(aligned: Windows) -> Floats | None:
    """The coefficients from `_predictors` to the follower, if enough windows are whole."""
    predictors = _predictors(aligned)
    is_whole = np.isfinite(predictors).all(axis=1) & np.isfinite(aligned.follower).all(axis=1)
    if is_whole.sum() < _LEAST_FOR_RESPONSE:
        return None
    predictors, followers = predictors[is_whole], aligned.follower[is_whole]
    penalty = np.diag([_RIDGE * len(predictors)] * (_N_KNOTS + 1) + [0.0])
    normal = predictors.T @ predictors + penalty
    return np.asarray(np.linalg.solve(normal, predictors.T @ followers), dtype=np.float64)
