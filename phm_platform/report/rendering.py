"""A page as HTML, with its figures as JSON inside it."""

import base64
import json
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from phm_platform.report.blocks import Page
from phm_platform.report.charts import Spec

ASSETS = files("phm_platform.report") / "assets"

_SINGLE_PRECISION_SPREAD = 1e-3
"""Values that vary by less than this share of their size are stored in double precision."""


class _Figures:
    """The figures of one page. An array that several traces share is stored once."""

    def __init__(self) -> None:
        self._figures: list[Spec] = []
        self._arrays: dict[tuple[str, bytes], int] = {}

    def add(self, figure: Spec) -> int:
        self._figures.append(figure)
        return len(self._figures) - 1

    def to_json(self) -> str:
        figures = json.dumps(self._figures, separators=(",", ":"), default=self._refer)
        if "NaN" in figures or "Infinity" in figures:  # which Python writes, but JSON lacks
            figures = json.dumps(json.loads(figures, parse_constant=lambda _: None))
        arrays = [{"dtype": t, "bdata": base64.b64encode(b).decode()} for t, b in self._arrays]
        text = f'{{"figures":{figures},"arrays":{json.dumps(arrays)}}}'
        return text.replace("<", "\\u003c")  # nothing may close the script element

    def _refer(self, value: NDArray[Any] | np.generic) -> object:
        if value.ndim != 1 or not value.size:
            return value.tolist()
        known = value[np.isfinite(value)].astype(float) if isinstance(value, np.ndarray) else value
        size = np.abs(known).max(initial=0)
        is_coarse = 1e-30 < size < 2**24 and np.ptp(known) > _SINGLE_PRECISION_SPREAD * size
        dtype = "f4" if is_coarse else "f8"
        stored = dtype, value.astype(f"<{dtype}").tobytes()
        return {"array": self._arrays.setdefault(stored, len(self._arrays))}


class Additions(NamedTuple):
    """What the workbench adds to a page: in its head, above its title, under it, and at its end."""

    head: Markup = Markup()
    notices: Markup = Markup()
    tools: Markup = Markup()
    end: Markup = Markup()


def render(
    page: Page, path: str, menu: Sequence[tuple[str, str]], additions: Additions | None = None
) -> str:
    """The text of the file at `path` in the report. `menu` pairs titles with addresses."""
    root = "../" * path.count("/")
    return _template().render(
        page=page,
        path=path,
        root=root,
        menu=menu,
        figures=_Figures(),
        additions=additions or Additions(),
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.from_string((ASSETS / "page.html").read_text(encoding="utf-8"))
