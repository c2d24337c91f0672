"""Propagation laws (Greciet 2020, section 1.2.2), fitted by least squares on log da/dN.

Every law has the form ``c * fixed * prod(term_i ** exponent_i)``, in which the terms depend on at
most five shape parameters. Those are searched; for each trial, c and the exponents come from a
linear fit. Delta K is the whole range, ``K max (1 - R)``, for negative R too.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.inputs import as_floats, require_choice
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.fatigue.curves import log_points

LawName = Literal["paris", "walker", "forman", "bpqd", "nasgro"]
Parameters = Mapping[str, float]

_STRESS_RATIO = 0.3
"""NASGRO's maximum stress over flow stress: rate data cannot tell it from the constraint factor."""
_RMSE_FLOOR = 1e-6
_POLISHED_STARTS = 3


class _Range(NamedTuple):
    low: float
    high: float
    starts: tuple[float, ...]


# A threshold or toughness is searched as a share of the extreme that the points allow. Further
# out, it would trade off against its exponent without end.
_SHARE = _Range(0.2, 0.999, (0.3, 0.8, 0.97))


class _Form(NamedTuple):
    """A law at given shape parameters. Each margin reaches 1 at the threshold or at fracture."""

    terms: dict[str, Floats]
    fixed: Floats | float = 1.0
    threshold_margin: Floats | float = 0.0
    fracture_margin: Floats | float = 0.0


def _paris(delta_k: Floats, ratio: Floats, shape: Parameters) -> _Form:
    return _Form({"m": delta_k})


def _walker(delta_k: Floats, ratio: Floats, shape: Parameters) -> _Form:
    return _Form({"p": delta_k * (1 - ratio) ** (shape["m"] - 1)})


def _forman(delta_k: Floats, ratio: Floats, shape: Parameters) -> _Form:
    critical = (1 - ratio) * shape["toughness"]
    return _Form({"m": delta_k}, 1 / (critical - delta_k), fracture_margin=delta_k / critical)


def _bpqd(delta_k: Floats, ratio: Floats, shape: Parameters) -> _Form:
    m = np.where(ratio < 0, shape["m_negative"], shape["m_positive"])
    effective = delta_k * (1 - ratio) ** (m - 1)
    slow, fast = shape["threshold"] / effective, effective / shape["toughness"]
    return _Form({"p": 1 / slow, "q": -np.log(slow), "d": -np.log(fast)}, 1.0, slow, fast)


def _nasgro(delta_k: Floats, ratio: Floats, shape: Parameters) -> _Form:
    alpha = shape["alpha"]
    a0 = 0.825 - 0.34 * alpha + 0.05 * alpha**2
    a0 *= math.cos(math.pi * _STRESS_RATIO / 2) ** (1 / alpha)
    a1 = (0.415 - 0.071 * alpha) * _STRESS_RATIO
    a3 = 2 * a0 + a1 - 1
    tensile = np.maximum(ratio, np.polyval([a3, 1 - a0 - a1 - a3, a1, a0], ratio))
    opening = np.where(ratio < 0, a0 + a1 * np.maximum(ratio, -2), tensile)
    open_share = (1 - opening) / (1 - ratio)
    cth = np.where(ratio < 0, shape["cth_negative"], shape["cth_positive"])
    slow = shape["threshold"] / (open_share / (1 - a0)) ** (1 + cth * ratio) / delta_k
    fast = delta_k / (1 - ratio) / shape["toughness"]
    return _Form({"n": open_share * delta_k, "p": 1 - slow, "q": 1 / (1 - fast)}, 1.0, slow, fast)


class _Law(NamedTuple):
    form: Callable[[Floats, Floats, Parameters], _Form]
    shape: dict[str, _Range]
    """A parameter that the load ratios at hand cannot determine stays at its first start."""


_LIMITS = {"threshold": _SHARE, "toughness": _SHARE}
_RATIO_EXPONENT = _Range(-1.0, 2.0, (0.5, 0.1))
_CTH = _Range(-3.0, 5.0, (0.0, 1.5))
_LAWS: dict[LawName, _Law] = {
    "paris": _Law(_paris, {}),
    "walker": _Law(_walker, {"m": _RATIO_EXPONENT}),
    "forman": _Law(_forman, {"toughness": _SHARE._replace(low=0.01)}),
    "bpqd": _Law(_bpqd, _LIMITS | {"m_positive": _RATIO_EXPONENT, "m_negative": _RATIO_EXPONENT}),
    "nasgro": _Law(
        _nasgro,
        _LIMITS | {"alpha": _Range(1.0, 3.0, (2.0,)), "cth_positive": _CTH, "cth_negative": _CTH},
    ),
}
_FALLING_TERMS = {"d"}
"""Exponents that may not be positive; no other may be negative, so that no law bends backwards."""


@dataclass(frozen=True)
class LawFit:
    """A law with its parameters, in m/cycle and MPa sqrt(m); `rmse` is that of log10 da/dN."""

    law: LawName
    parameters: dict[str, float]
    delta_k_low: float
    delta_k_high: float
    n_points: int
    n_parameters: int
    rmse: float

    @property
    def bic(self) -> float:
        variance = max(self.rmse, _RMSE_FLOOR) ** 2
        deviance = self.n_points * (math.log(2 * math.pi * variance) + 1)
        return deviance + (self.n_parameters + 1) * math.log(self.n_points)

    def rate(self, delta_k: ArrayLike, load_ratio: ArrayLike) -> Floats:
        """da/dN in m/cycle: 0 up to the law's threshold, infinite from its toughness on."""
        delta_k, ratio = np.broadcast_arrays(
            as_floats(delta_k, "delta K"), as_floats(load_ratio, "load ratios")
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            form = _LAWS[self.law].form(delta_k, ratio, self.parameters)
            powers = [term ** self.parameters[name] for name, term in form.terms.items()]
            rate = self.parameters["c"] * form.fixed * np.prod(powers, axis=0)
        rate = np.where(form.threshold_margin >= 1, 0.0, rate)
        return np.where(form.fracture_margin >= 1, np.inf, rate)

    def scaled_to(self, delta_k: ArrayLike, rate: ArrayLike, load_ratio: ArrayLike) -> "LawFit":
        """The same law with only c refitted, to some of its points, such as one specimen's."""
        factor = math.exp(
            np.mean(np.log(as_floats(rate, "rates") / self.rate(delta_k, load_ratio)))
        )
        return replace(self, parameters=self.parameters | {"c": factor * self.parameters["c"]})


def fit_law(law: LawName, delta_k: ArrayLike, rate: ArrayLike, load_ratio: ArrayLike) -> LawFit:
    """Fit one law to valid points, with one load ratio or one per point.

    The threshold stays below every point and the toughness above. The search is deterministic
    and ends in a local optimum.

    Raises
    ------
    NotEnoughDataError
        For Walker's law at one load ratio, or with under 2 points more than there are parameters.
    """
    from scipy.optimize import least_squares

    require_choice("law", law, LawName)
    problem = _Problem(law, delta_k, rate, load_ratio)
    ranges = [_LAWS[law].shape[name] for name in problem.free]
    starts = np.array(list(itertools.product(*(bounds.starts for bounds in ranges))))
    best = sorted(starts, key=problem.rmse)[:_POLISHED_STARTS]
    if ranges:
        low, high, _ = zip(*ranges, strict=True)
        best = [
            least_squares(lambda v: problem.solve(v)[1], start, bounds=(low, high), ftol=1e-6).x
            for start in best
        ]
    values = min(best, key=problem.rmse)
    parameters, residuals = problem.solve(values)
    fitted_range = float(problem.delta_k.min()), float(problem.delta_k.max())
    return LawFit(
        law, parameters, *fitted_range, len(residuals), problem.n_parameters, problem.rmse(values)
    )


def compare_laws(delta_k: ArrayLike, rate: ArrayLike, load_ratio: ArrayLike) -> list[LawFit]:
    """Fit every law that the points can determine; the least BIC comes first."""
    fits = []
    for law in _LAWS:
        try:
            fits.append(fit_law(law, delta_k, rate, load_ratio))
        except NotEnoughDataError:
            continue
    return sorted(fits, key=lambda fit: fit.bic)


class _Problem:
    """One law's least squares on one set of points, as a function of its free shape parameters."""

    def __init__(
        self, law: LawName, delta_k: ArrayLike, rate: ArrayLike, load_ratio: ArrayLike
    ) -> None:
        self.law = _LAWS[law]
        self.log_rate = log_points(delta_k, rate)[1]
        self.delta_k = as_floats(delta_k, "delta K")
        self.ratio = as_floats(load_ratio, "load ratios")
        is_aligned = self.ratio.shape in ((), self.delta_k.shape)
        if not is_aligned or not np.all(np.isfinite(self.ratio) & (self.ratio < 1)):
            raise InputError("Give one load ratio below 1, or one for each point.")
        self.free = _determinable(list(self.law.shape), np.unique(self.ratio))
        self.defaults = {name: bounds.starts[0] for name, bounds in self.law.shape.items()}
        if law == "walker" and not self.free:
            raise NotEnoughDataError("Walker's law needs two or more load ratios.")
        self.n_parameters = 1 + len(self._unit_form(self.defaults).terms) + len(self.free)
        if len(np.unique(self.delta_k)) < self.n_parameters + 2:
            raise NotEnoughDataError(
                f"The {law} law needs points at {self.n_parameters + 2} different delta K."
            )

    def _unit_form(self, shape: Parameters) -> _Form:
        """With a threshold and toughness of 1, whose margins show where the points put them."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.law.form(self.delta_k, self.ratio, {**shape, **dict.fromkeys(_LIMITS, 1.0)})

    def solve(self, values: Floats) -> tuple[dict[str, float], Floats]:
        """All the parameters, and the residuals of log10 da/dN."""
        from scipy.optimize import nnls

        shape = self.defaults | dict(zip(self.free, values, strict=True))
        unit = self._unit_form(shape)
        if "threshold" in shape:
            shape["threshold"] = shape["threshold"] / np.max(unit.threshold_margin)
        if "toughness" in shape:
            shape["toughness"] = np.max(unit.fracture_margin) / shape["toughness"]
        form = self.law.form(self.delta_k, self.ratio, shape)
        signs = np.array([-1.0 if name in _FALLING_TERMS else 1.0 for name in form.terms])
        design = np.log10(list(form.terms.values())).T
        target = self.log_rate - np.log10(form.fixed)
        exponents = signs * nnls(signs * (design - design.mean(axis=0)), target - target.mean())[0]
        offsets = target - design @ exponents
        parameters = {"c": 10 ** offsets.mean(), **dict(zip(form.terms, exponents, strict=True))}
        return {k: float(v) for k, v in (parameters | shape).items()}, offsets - offsets.mean()

    def rmse(self, values: Floats) -> float:
        return math.sqrt(np.mean(self.solve(values)[1] ** 2))


def _determinable(names: list[str], ratios: Floats) -> list[str]:
    """The shape parameters that tests at these distinct load ratios can determine."""
    if len(ratios) < 2:
        return [name for name in names if name in _LIMITS]
    has_negative = ratios[0] < 0
    # Two ratios give one contrast, which cannot feed a parameter for each sign.
    has_positive = ratios[-1] > 0 and not (has_negative and len(ratios) == 2)
    signs = {"negative": has_negative, "positive": has_positive}
    return [name for name in names if signs.get(name.rpartition("_")[2], True)]
