"""From scores to decisions: calibration, costs, and the figures that judge the result."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.inputs import as_flags, as_floats, as_table
from phm_platform.methods.common.kernels import Floats, Ints


@dataclass(frozen=True)
class Calibration:
    """Calibrated log odds of a fault: ``slope * score + intercept`` (Platt scaling).

    The map is affine, so the terms of a score still add up after it.
    """

    slope: float
    intercept: float

    def probability(self, scores: ArrayLike) -> Floats:
        """The probability of a fault at each score."""
        return expit(self.slope * as_floats(scores, "scores") + self.intercept)


def calibrate(
    scores: ArrayLike, is_faulty: ArrayLike, prevalence: float | None = None
) -> Calibration:
    """Fit a `Calibration` on samples that the classifier has not seen.

    `prevalence` is the share of faults in service; by default, their share of the samples.
    """
    from scipy.optimize import minimize

    values, faulty = as_floats(scores, "scores"), as_flags(is_faulty, "truth")
    if values.ndim != 1 or values.shape != faulty.shape or not np.isfinite(values).all():
        raise InputError("Calibration needs one finite score for each label.")
    if prevalence is not None and not 0 < prevalence < 1:
        raise InputError(f"A prevalence must lie between 0 and 1, not {prevalence}.")
    n_faulty, n_healthy = faulty.sum(), (~faulty).sum()
    if not (n_faulty and n_healthy):
        raise NotEnoughDataError("Calibration needs both healthy and faulty samples.")
    # Platt's softened targets keep the slope finite when the classes are separable.
    targets = np.where(faulty, (n_faulty + 1) / (n_faulty + 2), 1 / (n_healthy + 2))
    scale = values.std() or 1.0
    design = np.column_stack([(values - values.mean()) / scale, np.ones(len(values))])

    def loss(parameters: Floats) -> tuple[float, Floats]:
        odds = design @ parameters
        return np.sum(np.logaddexp(0, odds) - targets * odds), design.T @ (expit(odds) - targets)

    slope, intercept = minimize(loss, np.zeros(2), jac=True).x
    if prevalence is not None:
        intercept += np.log(prevalence / (1 - prevalence) * n_healthy / n_faulty)
    return Calibration(float(slope / scale), float(intercept - slope * values.mean() / scale))


def checked_costs(costs: ArrayLike | None, n_classes: int) -> Floats:
    """`costs` as a square array; 1 for every error if it is None."""
    prices = 1 - np.eye(n_classes) if costs is None else as_floats(costs, "costs")
    if prices.shape != (n_classes, n_classes) or not np.isfinite(prices).all():
        raise InputError(f"The costs must be a {n_classes} x {n_classes} table of numbers.")
    return prices


def decide(probabilities: ArrayLike, costs: ArrayLike | None = None) -> Ints:
    """For each row, the position of the class with the least expected ``costs[decided, true]``."""
    posterior = as_table(
        np.atleast_2d(as_floats(probabilities, "probabilities")), "probabilities", finite=True
    )
    return (posterior @ checked_costs(costs, posterior.shape[1]).T).argmin(axis=1)


@dataclass(frozen=True)
class Detection:
    """Alarms counted against the truth (Rabenoro 2015, section 2.4.3). A rate of none is NaN."""

    detected: int
    missed: int
    false_alarms: int
    quiet: int

    @classmethod
    def count(cls, is_faulty: ArrayLike, is_alarm: ArrayLike) -> Self:
        """Compare two boolean arrays."""
        faulty, alarms = as_flags(is_faulty, "truth"), as_flags(is_alarm, "alarms")
        if faulty.ndim != 1 or alarms.shape not in ((), faulty.shape):
            raise InputError("The truth and the alarms must be vectors of one length.")
        cells = 2 * ~faulty + ~alarms
        return cls(*np.bincount(cells, minlength=4).tolist())

    @property
    def pod(self) -> float:
        """Probability of detection: the share of faults that raised an alarm."""
        return _share(self.detected, self.missed)

    @property
    def pfa(self) -> float:
        """The share of alarms that were false. This is not the false positive rate."""
        return _share(self.false_alarms, self.detected)

    @property
    def false_positive_rate(self) -> float:
        """The share of healthy samples that raised an alarm."""
        return _share(self.false_alarms, self.quiet)

    @property
    def accuracy(self) -> float:
        """The share of right answers."""
        return _share(self.detected + self.quiet, self.missed + self.false_alarms)


def _share(part: int, rest: int) -> float:
    return part / (part + rest) if part + rest else float("nan")
