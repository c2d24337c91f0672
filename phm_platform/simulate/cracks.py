"""Crack-growth tests and piecewise curves with known truth."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

__all__ = ["PUBLISHED_MODELS", "CrackTestSeries", "PiecewiseModel"]

_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class CrackTestSeries:
    """Replicate tests of middle-tension panels, whose rate curve has three regimes.

    On logarithmic axes the curve is the Paris line between the two `transitions` (delta K, in
    MPa sqrt(m)), and `steepening` times as steep outside. Each specimen's rates are scaled by a
    factor of its own, and each step's by another; both scatters are deviations of log10.
    """

    n_specimens: int = 12
    paris_m: float = 3.2
    paris_c: float = 4e-11
    transitions: tuple[float, float] = (7.0, 18.0)
    steepening: float = 2.2
    specimen_scatter: float = 0.05
    step_scatter: float = 0.04
    width_mm: float = 160.0
    thickness_mm: float = 3.0
    max_load_kn: float = 24.0
    load_ratio: float = 0.1
    initial_length_mm: float = 4.0
    final_length_mm: float = 56.0
    n_readings: int = 121
    seed: int = 0

    def rate(self, length_mm: _Floats) -> _Floats:
        """The median specimen's da/dN, in m/cycle."""
        stress_mpa = 1000 * self.max_load_kn / (self.width_mm * self.thickness_mm)
        secant = 1 / np.cos(np.pi * length_mm / self.width_mm)
        delta_k = (1 - self.load_ratio) * stress_mpa * np.sqrt(np.pi * length_mm / 1000 * secant)
        beyond = delta_k / np.clip(delta_k, *self.transitions)
        return self.paris_c * (delta_k * beyond ** (self.steepening - 1)) ** self.paris_m

    @property
    def median_life(self) -> float:
        """The median specimen's cycles from the initial to the final length."""
        length_mm = np.geomspace(self.initial_length_mm, self.final_length_mm, 10_001)
        return float(np.trapezoid(1 / self.rate(length_mm), length_mm / 1000))

    def readings(self) -> tuple[_Floats, _Floats]:
        """Half crack lengths in mm, and the cycles to reach them: a column per specimen."""
        rng = np.random.default_rng(self.seed)
        length_mm = np.geomspace(self.initial_length_mm, self.final_length_mm, self.n_readings)
        length_mm = length_mm.round(3)
        steps = np.diff(length_mm) / 1000 / self.rate((length_mm[1:] + length_mm[:-1]) / 2)
        scatter = rng.normal(0, self.specimen_scatter, self.n_specimens)
        scatter = scatter + rng.normal(0, self.step_scatter, (len(steps), self.n_specimens))
        cycles = np.cumsum(np.ceil(steps[:, None] * 10**scatter), axis=0)
        return length_mm, np.vstack([np.zeros(self.n_specimens), cycles])

    def write(self, path: Path) -> Path:
        """Save the readings as a laboratory would: a CSV file with a column per specimen."""
        names = [f"s{number:02}" for number in range(1, self.n_specimens + 1)]
        header = ",".join(["length_mm", *names])
        np.savetxt(path, np.column_stack(self.readings()), "%.10g", ",", header=header, comments="")
        return path


@dataclass(frozen=True)
class PiecewiseModel:
    """Polynomials (highest power first) with Gaussian noise, at equally spaced x.

    `degree` is the one to fit, and `variance` is shared or given per regime.
    """

    n_points: int
    x_range: tuple[float, float]
    breakpoints: tuple[float, ...]
    variance: float | tuple[float, ...]
    coefficients: tuple[tuple[float, ...], ...]
    degree: int

    def draw(self, seed: int) -> tuple[_Floats, _Floats]:
        """One noisy curve, as x and y."""
        x = np.linspace(*self.x_range, self.n_points)
        regimes = np.searchsorted(self.breakpoints, x, side="right")
        mean = np.choose(regimes, [np.polyval(row, x) for row in self.coefficients])
        deviation = np.sqrt(np.broadcast_to(self.variance, len(self.coefficients)))[regimes]
        return x, np.random.default_rng(seed).normal(mean, deviation)


# fmt: off
PUBLISHED_MODELS = {
    "A": PiecewiseModel(100, (0, 9), (3,), 2.25, ((1, -2, 10), (0.5, 5, -6.5)), degree=2),
    "B": PiecewiseModel(69, (0, 8), (3,), 0.04, ((1, 0), (0, 3)), degree=1),
    "C": PiecewiseModel(100, (0, 10), (2.5,), (0.04, 0.25), ((3,), (3,)), degree=1),
    "D": PiecewiseModel(61, (0, 6), (3,), 0.25, ((-1, 5), (2, -4)), degree=2),
    "E": PiecewiseModel(
        190, (1, 12), (3, 10), 0.16,
        ((-1.22, 7.33, 1), (0, -0.29, 12.86), (1.25, -25, 135)), degree=2,
    ),
    "F": PiecewiseModel(
        200, (1, 10), (3.44,), 4, ((-7.76, 53.45, 0), (2.09, -41.86, 211.28)), degree=2,
    ),
    "G": PiecewiseModel(
        200, (1, 10), (3.44, 5.66, 6.97), 4,
        ((-4.98, 34.28, 0), (3.87, -43.78, 163.87), (-32.55, 453.80, -1485.47),
         (2.07, -41.39, 283.93)), degree=2,
    ),
    "H": PiecewiseModel(
        275, (3, 5.04), (3.22, 3.45, 3.76, 4.14, 4.61), 0.04,
        ((1.72, -2.11, -0.69), (-0.41, 1.51, 9.71), (1.21, -1.31, 0.09), (-0.22, -0.16, 15.96),
         (0.55, -0.89, 5.92), (-1.93, -0.12, 54.89)), degree=1,
    ),
}
"""The simulation models of Greciet (2020), section 4.2, with the coefficients as printed."""
# fmt: on
