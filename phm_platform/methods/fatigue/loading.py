"""A cracked part under a load of constant amplitude: from crack length to stress intensity."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.fatigue import geometries

Geometry = Literal["ct", "mt", "factor", "edge", "surface", "corner", "hole"]

_CT_POLYNOMIAL = (-5.6, 14.72, -13.32, 4.64, 0.886)
_LONGEST_MM = 1e5
"""Where a constant geometry factor stops: far beyond any part."""
_BY_LOAD = ("width_mm", "thickness_mm", "max_load_kn")
_NEEDS: dict[Geometry, list[tuple[str, ...]]] = {
    "ct": [_BY_LOAD],
    "mt": [_BY_LOAD, ("width_mm", "stress_range_mpa")],
    "factor": [("stress_range_mpa", "factors")],
    "edge": [("stress_range_mpa",), _BY_LOAD],
    "surface": [("stress_range_mpa",), _BY_LOAD],
    "corner": [("stress_range_mpa",), _BY_LOAD],
    "hole": [("hole_diameter_mm", "stress_range_mpa"), ("hole_diameter_mm", *_BY_LOAD)],
}


@dataclass(frozen=True)
class Loading:
    """A geometry and its load. Stress intensities are in MPa sqrt(m).

    Parameters
    ----------
    geometry : {"ct", "mt", "factor", "edge", "surface", "corner", "hole"}
        Compact tension; middle tension, where a length is half the crack;
        ``delta K = Y(a) stress_range sqrt(pi a)``; or a crack of `geometries`, in a part that
        is endless where no width or thickness is given.
    load_ratio : float
        R, the least load over the greatest; below 1.
    width_mm, thickness_mm, max_load_kn : float
        With a load and a negative R, only the tensile part of the cycle counts in delta K.
    stress_range_mpa : float
        On the whole section, in place of a load, except for "ct". The whole range counts.
    factors, factor_lengths_mm : tuple of float
        Y: one constant, or values at ascending lengths, between which it is linear.
    yield_stress_mpa : float, optional
        Enables the check that the ligament of a "ct" or "mt" specimen stays elastic.
    aspect_ratio : float, optional
        Depth over half the length of a "surface" crack, or over the length of a "corner" crack;
        1 if unset.
    hole_diameter_mm : float
        For "hole".
    """

    geometry: Geometry
    load_ratio: float
    width_mm: float | None = None
    thickness_mm: float | None = None
    max_load_kn: float | None = None
    stress_range_mpa: float | None = None
    factors: tuple[float, ...] = ()
    factor_lengths_mm: tuple[float, ...] = ()
    yield_stress_mpa: float | None = None
    aspect_ratio: float | None = None
    hole_diameter_mm: float | None = None

    def __post_init__(self) -> None:
        if self.geometry not in get_args(Geometry):
            raise InputError(f"The geometry is one of {', '.join(_NEEDS)}, not {self.geometry!r}.")
        for name in ("factors", "factor_lengths_mm"):
            values = as_floats(getattr(self, name), name).ravel()
            object.__setattr__(self, name, tuple(values.tolist()))
        if not -math.inf < self.load_ratio < 1:
            raise InputError(f"load_ratio must be below 1, not {self.load_ratio:g}.")
        sizes = ("width_mm", "thickness_mm", "max_load_kn", "stress_range_mpa", "yield_stress_mpa")
        for name in (*sizes, "factors", "aspect_ratio", "hole_diameter_mm"):
            value = getattr(self, name)
            if value is not None and not np.all(np.isfinite(value) & np.greater(value, 0)):
                raise InputError(f"{name} must be positive, not {value}.")
        choices = _NEEDS[self.geometry]
        if not any(all(getattr(self, name) for name in names) for names in choices):
            needs = "; or ".join(", ".join(names) for names in choices)
            raise InputError(f"The geometry {self.geometry} needs {needs}.")
        if self.max_load_kn and self.stress_range_mpa:
            raise InputError("Give max_load_kn or stress_range_mpa, not both.")
        if self.factors and self.geometry != "factor":
            raise InputError(f"The geometry {self.geometry} has its own geometry factor.")
        lengths = self.factor_lengths_mm
        is_table = len(lengths) == len(self.factors) > 1 and (np.diff(lengths) > 0).all()
        if not is_table and (lengths or len(self.factors) > 1):
            raise InputError("A table of geometry factors needs two or more ascending lengths.")
        self._check_shape()

    def _check_shape(self) -> None:
        for name, users in [
            ("aspect_ratio", ("surface", "corner")),
            ("hole_diameter_mm", ("hole",)),
        ]:
            if getattr(self, name) and self.geometry not in users:
                raise InputError(f"The geometry {self.geometry} takes no {name}.")
        least, most = geometries.ASPECT_RATIOS
        if not least <= (self.aspect_ratio or 1) <= most:
            raise InputError(f"The formula holds for an aspect_ratio from {least:g} to {most:g}.")
        if (self.hole_diameter_mm or 0) > geometries.LARGEST_HOLE * (self.width_mm or math.inf):
            raise InputError(
                f"The formula holds for a hole of up to {geometries.LARGEST_HOLE:g} of width_mm."
            )

    @property
    def range_share(self) -> float:
        """Delta K over K max."""
        return 1 - (max(self.load_ratio, 0) if self.max_load_kn else self.load_ratio)

    @property
    def length_limits_mm(self) -> tuple[float, float]:
        """The lengths between which the formula holds."""
        if self.geometry == "factor":
            lengths = self.factor_lengths_mm or (0.0, _LONGEST_MM)
            return lengths[0], lengths[-1]
        width, aspect = self.width_mm or math.inf, self.aspect_ratio or 1.0
        deepest = 0.8 * (self.thickness_mm or math.inf)
        longest = {
            "ct": 0.975 * width,
            "mt": 0.475 * width,
            "edge": 0.8 * width,
            "surface": min(deepest, aspect * width / 4),
            "corner": min(deepest, aspect * width / 2),
            "hole": 0.7 * (width - (self.hole_diameter_mm or 0.0)) / 2,
        }[self.geometry]
        return 0.2 * width if self.geometry == "ct" else 0.0, min(longest, _LONGEST_MM)

    def covers(self, length_mm: ArrayLike) -> Bools:
        """Whether each length lies within `length_limits_mm`, give or take rounding."""
        low, high = self.length_limits_mm
        a = as_floats(length_mm, "lengths")
        return (a > 0) & (a >= low * (1 - 1e-12)) & (a <= high * (1 + 1e-12))

    def delta_k(self, length_mm: ArrayLike) -> Floats:
        """The range of stress intensity at each length; NaN where the formula does not hold."""
        return self.range_share * self.k_max(length_mm)

    def k_max(self, length_mm: ArrayLike) -> Floats:
        """The greatest stress intensity at each length; NaN where the formula does not hold."""
        a_mm = as_floats(length_mm, "lengths")
        a_mm = np.where(self.covers(a_mm), a_mm, np.nan)
        return self._factor(a_mm) * self.max_stress_mpa * np.sqrt(np.pi * a_mm / 1000)

    def _factor(self, a_mm: Floats) -> Floats:
        width = self.width_mm or math.inf
        plate = self.aspect_ratio or 1.0, width, self.thickness_mm or math.inf
        match self.geometry:
            case "factor":
                return np.interp(a_mm, self.factor_lengths_mm or (0.0,), self.factors)
            case "mt":
                return np.cos(np.pi * a_mm / width) ** -0.5
            case "edge":
                return geometries.edge_factor(a_mm, width)
            case "surface":
                return geometries.surface_factor(a_mm, *plate)
            case "corner":
                return geometries.corner_factor(a_mm, *plate)
            case "hole":
                return geometries.hole_factor(a_mm, self.hole_diameter_mm or math.nan, width)
        z = a_mm / width
        return (2 + z) / (1 - z) ** 1.5 * np.polyval(_CT_POLYNOMIAL, z) / np.sqrt(np.pi * z)

    def ligament_yields(self, length_mm: ArrayLike, load_scale: ArrayLike = 1.0) -> Bools:
        """Whether too little is left uncracked to stay elastic; never, without a yield stress."""
        a_mm = as_floats(length_mm, "lengths")
        if not (self.yield_stress_mpa and self.width_mm and self.geometry in ("ct", "mt")):
            return np.zeros(a_mm.shape, dtype=bool)
        strength = self.yield_stress_mpa / as_floats(load_scale, "loads").clip(1e-12)
        if self.geometry == "ct":
            plastic_mm = 1000 * 4 / np.pi * (self.k_max(a_mm) / strength) ** 2
            return self.width_mm - a_mm < plastic_mm
        return 1 - 2 * a_mm / self.width_mm < 1.25 * self.max_stress_mpa / strength

    @property
    def max_stress_mpa(self) -> float:
        """The greatest stress on the whole section."""
        if self.max_load_kn and self.thickness_mm and self.width_mm:
            return 1000 * self.max_load_kn / (self.thickness_mm * self.width_mm)
        return (self.stress_range_mpa or math.nan) / (1 - self.load_ratio)
