"""A few curves as a very small SVG image, for places where no script runs."""

from collections.abc import Sequence
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.report.charts import GREY, INK, LINE_COLOURS, PALE, cycled
from phm_platform.report.decimation import decimate
from phm_platform.report.wording import number

_WIDTH, _HEIGHT = 560, 200
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 548, 30, 176
_POINTS_IN_ALL = 900


def sketch(title: str, curves: Sequence[tuple[ArrayLike, ArrayLike]]) -> str | None:
    """The curves on shared axes, marked at their ends. None if they have no two points."""
    known = [np.array(curve, dtype=float).T for curve in curves]
    known = [points[np.isfinite(points).all(axis=1)] for points in known]
    if not (known := [points for points in known if len(points) > 1]):
        return None
    low, high = np.vstack(known).min(axis=0), np.vstack(known).max(axis=0)
    scale = np.array([_RIGHT - _LEFT, _TOP - _BOTTOM]) / np.where(high > low, high - low, 1)
    lines = []
    for index, points in enumerate(known):
        kept = points[decimate(points[:, 1], max(_POINTS_IN_ALL // len(known), 2))]
        pixels = np.round((kept - low) * scale + [_LEFT, _BOTTOM]).astype(int)
        listed, colour = " ".join(map(str, pixels.ravel())), cycled(LINE_COLOURS, index)
        lines.append(f'<polyline points="{listed}" stroke="{colour}"/>')
    marks = (
        (_LEFT - 6, _TOP + 4, "end", high[1]),
        (_LEFT - 6, _BOTTOM, "end", low[1]),
        (_LEFT, _BOTTOM + 16, "start", low[0]),
        (_RIGHT, _BOTTOM + 16, "end", high[0]),
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}" '
        f'font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="#fff"/>'
        f'<text x="{_LEFT}" y="18" fill="{INK}" font-weight="bold">{escape(title)}</text>'
        f'<g fill="none" stroke-width="1.5" stroke-linejoin="round">'
        f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" stroke="{PALE}"/>{"".join(lines)}</g>'
        + "".join(
            f'<text x="{x}" y="{y}" text-anchor="{side}" fill="{GREY}">{number(value)}</text>'
            for x, y, side, value in marks
        )
        + "</svg>"
    )
