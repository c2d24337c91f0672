"""Published geometry factors Y, in ``K = Y stress sqrt(pi a)``, under a remote uniform tension.

A width or thickness is infinite for a part much larger than its crack. A surface or corner crack
has depth ``a`` and keeps its ``aspect = a / c``; Y is that of the worse end of its front.
"""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

from phm_platform.methods.common.kernels import Floats

ASPECT_RATIOS = (0.2, 2.0)
LARGEST_HOLE = 0.4
"""Of the width."""


def edge_factor(a: Floats, width: float) -> Floats:
    """A through crack in one edge of a strip that is free to bend (Tada, Paris and Irwin)."""
    angle = np.pi / 2 * a / width
    shape = 0.752 + 2.02 * a / width + 0.37 * (1 - np.sin(angle)) ** 3
    return shape * np.sqrt(np.sinc(angle / np.pi) / np.cos(angle)) / np.cos(angle)


def surface_factor(a: Floats, aspect: float, width: float, thickness: float) -> Floats:
    """A half ellipse in the middle of a plate's face (Newman and Raju, NASA TM 85793)."""
    depth, r = a / thickness, min(aspect, 1 / aspect)
    if aspect <= 1:
        terms = [
            1.13 - 0.09 * r,
            0.89 / (0.2 + r) - 0.54,
            0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24,
        ]
        deepest, at_surface = 1.0, (1.1 + 0.35 * depth**2) * math.sqrt(r)
    else:
        terms = [math.sqrt(r) * (1 + 0.04 * r), 0.2 * r**4, -0.11 * r**4]
        deepest, at_surface = math.sqrt(r), 1.1 + 0.35 * r * depth**2
    finite_width = np.cos(np.pi * a / aspect / width * np.sqrt(depth)) ** -0.5
    return polyval(depth**2, terms) * np.maximum(deepest, at_surface) * finite_width / _ellipse(r)


def corner_factor(a: Floats, aspect: float, width: float, thickness: float) -> Floats:
    """A quarter ellipse at the corner of a plate (Newman and Raju, NASA TM 85793)."""
    depth, r = a / thickness, min(aspect, 1 / aspect)
    if aspect <= 1:
        terms = [1.08 - 0.03 * r, 1.06 / (0.3 + r) - 0.44, 0.25 * r - 0.5 + 14.8 * (1 - r) ** 15]
        deepest, at_surface = 1.08 + 0.15 * depth**2, (1.08 + 0.4 * depth**2) * math.sqrt(r)
    else:
        terms = [math.sqrt(r) * (1.08 - 0.03 * r), 0.375 * r**2, -0.25 * r**2]
        deepest = (1.08 + 0.15 * (r * depth) ** 2) * math.sqrt(r)
        at_surface = 1.08 + 0.4 * (r * depth) ** 2
    finite_width = polyval(a / aspect / width * np.sqrt(depth), [1, -0.2, 9.4, -19.4, 27.1])
    return polyval(depth**2, terms) * np.maximum(deepest, at_surface) * finite_width / _ellipse(r)


def hole_factor(a: Floats, diameter: float, width: float) -> Floats:
    """One through crack, measured from the edge of an open hole in the middle of a plate.

    Bowie's problem, by a polynomial in ``radius / (radius + a)``, with secants for the width.
    """
    radius = diameter / 2
    in_wide_plate = polyval(radius / (radius + a), [0.7071, 0.7548, 0.3415, 0.642, 0.9196])
    cosines = np.cos(np.pi * radius / width) * np.cos(np.pi * (radius + a / 2) / (width - a))
    return in_wide_plate / np.sqrt(cosines)


def _ellipse(axes_ratio: float) -> float:
    """The complete elliptic integral of the second kind, as the solutions approximate it."""
    return math.sqrt(1 + 1.464 * axes_ratio**1.65)
