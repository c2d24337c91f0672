"""Plotly figures built as plain dictionaries, which is far faster than its validating classes.

Every text goes through `plain` here, so callers pass names as users wrote them.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Okabe and Ito's colours, and Paul Tol's for backgrounds: both suit colour-blind readers.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY = "#cc79a7", "#56b4e9"
INK, GREY, PALE, RULE = "#243040", "#8a94a3", "#c3cad4", "#e9ecf1"
LINE_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK, GREY)
FILL_COLOURS = (
    "#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff", "#bbcc33", "#dddddd",
    "#aaaa00",
)  # fmt: skip

Spec = dict[str, Any]

# Plotly reads tags, entities, $formulas$ and %{fields} in any text.
_ENTITIES = str.maketrans({letter: f"&#{ord(letter)};" for letter in "&<>${"} | {"\n": "<br>"})
_LEGEND_PX, _TITLE_PX, _AXIS_PX, _TICKS_PX = 34, 26, 48, 24
_COLUMN_GAP = 0.055
_AXIS = {
    "gridcolor": RULE,
    "linecolor": PALE,
    "zeroline": False,
    "automargin": True,
    "hoverformat": ".5~r",
    "exponentformat": "power",
    "minexponent": 5,
    "separatethousands": True,
}
HIDDEN = {"visible": False, "fixedrange": True}


def plain(text: object) -> str:
    """`text` as Plotly must be given it to show it literally."""
    return str(text).translate(_ENTITIES)


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def cycled(colours: Sequence[str], index: int) -> str:
    return colours[index % len(colours)]


def joined(pieces: Iterable[ArrayLike]) -> NDArray[np.float64]:
    """Several curves as one, with a gap after each."""
    return np.concatenate([[], *(part for piece in pieces for part in (piece, [np.nan]))])


def named_rows(names: Sequence[str]) -> Spec:
    """A y axis with these names from top to bottom, at 0, 1, 2..."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [f"{plain(name)}  " for name in names],
        "range": [len(names) - 0.4, -0.6],
        "fixedrange": True,
        "showgrid": False,
    }


class Chart:
    """A figure of panels, filled row by row.

    Parameters
    ----------
    heights
        Of each row of panels, in pixels.
    x_title
        Written under the lowest panel of each column.
    share_x
        Whether the panels zoom together. They then show their x ticks at the bottom only.
    """

    def __init__(
        self,
        heights: Sequence[int],
        x_title: str = "",
        *,
        n_columns: int = 1,
        share_x: bool = True,
    ) -> None:
        self.traces: list[Spec] = []
        self._heights, self._n_columns = heights, n_columns
        self._x_title, self._share_x = x_title, share_x
        self._gap = _TITLE_PX + (8 if share_x else _TICKS_PX)
        self._inner = sum(heights) + self._gap * (len(heights) - 1)
        self._panels: list[Panel] = []
        self._in_legend: set[str] = set()
        self.layout: Spec = {
            "font": {"family": "system-ui, Arial, sans-serif", "size": 12, "color": INK},
            "paper_bgcolor": "#fff",
            "plot_bgcolor": "#fff",
            "hovermode": "closest",
            "hoverlabel": {"namelength": -1, "align": "left"},
            "annotations": [],
            "shapes": [],
        }

    @classmethod
    def grid(
        cls, n_panels: int, n_columns: int, height: int, x_title: str = "", *, share_x: bool = False
    ) -> "Chart":
        n_columns = min(n_columns, n_panels)
        heights = [height] * -(-n_panels // n_columns)
        return cls(heights, x_title, n_columns=n_columns, share_x=share_x)

    def panel(self, title: str = "", *, x: Spec | None = None, y: Spec | None = None) -> "Panel":
        """The next panel. `x` and `y` are Plotly's attributes of its axes."""
        row, column = divmod(len(self._panels), self._n_columns)
        top = 1 - (sum(self._heights[:row]) + self._gap * row) / self._inner
        bottom = max(top - self._heights[row] / self._inner, 0)
        step = (1 + _COLUMN_GAP) / self._n_columns
        left, right = column * step, min((column + 1) * step - _COLUMN_GAP, 1)
        suffix = str(len(self._panels) + 1) if self._panels else ""
        x_axis = _AXIS | {"domain": [left, right], "anchor": f"y{suffix}", "showline": True}
        if self._share_x and suffix:
            x_axis["matches"] = "x"
        y_axis = _AXIS | {"domain": [bottom, top], "anchor": f"x{suffix}"}
        self.layout |= {f"xaxis{suffix}": x_axis | (x or {}), f"yaxis{suffix}": y_axis | (y or {})}
        if title:
            place = {"xref": "paper", "yref": "paper", "x": left, "y": top, "yshift": 2}
            anchors = {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
            named = {"text": f"<b>{plain(title)}</b>", "name": f"title{suffix}"}
            self.layout["annotations"].append(place | anchors | named)
        self._panels.append(Panel(self, suffix))
        return self._panels[-1]

    def legend_entry(self, name: str, is_listed: bool = True) -> Spec:
        """A name is listed once, and its entry switches everything of that name."""
        if not name or not is_listed:
            return {"showlegend": False, "name": plain(name)}
        is_first = name not in self._in_legend
        self._in_legend.add(name)
        return {"showlegend": is_first, "name": plain(name), "legendgroup": plain(name)}

    def figure(self) -> Spec:
        """The finished figure: Plotly's `data` and `layout`."""
        for index, panel in enumerate(self._panels):
            axis = self.layout[f"xaxis{panel.suffix}"]
            if index >= len(self._panels) - self._n_columns:
                axis["title"] = {"text": plain(self._x_title), "standoff": 8}
            elif self._share_x:
                axis["showticklabels"] = False
        if self._n_columns > 1:  # report.js stacks the panels on a phone
            sizes = {"rowPx": self._heights[0], "gapPx": self._gap}
            self.layout["meta"] = {"nPanels": len(self._panels), **sizes}
        top = _TITLE_PX + (_LEGEND_PX if self._in_legend else 0)
        bottom = _AXIS_PX if self._x_title else 10
        legend = {"orientation": "h", "x": 0, "y": 1 + _TITLE_PX / self._inner, "yanchor": "bottom"}
        frame = {
            "height": top + self._inner + bottom,
            "margin": {"t": top, "b": bottom, "l": 12, "r": 12},
            "showlegend": bool(self._in_legend),
            "legend": legend | {"traceorder": "normal"},
        }
        return {"data": self.traces, "layout": self.layout | frame}


class Panel:
    """One pair of axes. What has a `name` is listed in the legend; `more` is Plotly's."""

    def __init__(self, chart: Chart, suffix: str) -> None:
        self._chart, self.suffix = chart, suffix
        self._x, self._y = f"x{suffix}", f"y{suffix}"

    def trace(
        self,
        name: str = "",
        *,
        hover: Iterable[str] | None = None,
        is_listed: bool = True,
        **more: Any,
    ) -> None:
        axes = {"type": "scatter", "xaxis": self._x, "yaxis": self._y}
        texts = {} if hover is None else {"hovertext": [*map(plain, hover)], "hoverinfo": "text"}
        self._chart.traces.append(axes | self._chart.legend_entry(name, is_listed) | texts | more)

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        name: str = "",
        *,
        width: float = 1.5,
        dash: str = "solid",
        **more: Any,
    ) -> None:
        line = {"color": colour, "width": width, "dash": dash, "simplify": False}
        self.trace(name, x=x, y=y, mode="lines", line=line, **more)

    def dots(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        name: str = "",
        *,
        size: float = 5,
        symbol: str = "circle",
        **more: Any,
    ) -> None:
        marker = {"color": colour, "size": size, "symbol": symbol}
        self.trace(name, x=x, y=y, mode="markers", marker=marker, **more)

    def band(
        self, x: NDArray[Any], low: NDArray[Any], high: NDArray[Any], colour: str, name: str = ""
    ) -> None:
        """The area between two curves, broken where either is missing."""
        is_known = np.isfinite(low + high)
        runs = np.flatnonzero(np.diff(is_known, prepend=False, append=False)).reshape(-1, 2)
        outline_x = joined(np.r_[x[start:end], x[start:end][::-1]] for start, end in runs)
        outline_y = joined(np.r_[high[start:end], low[start:end][::-1]] for start, end in runs)
        area: Spec = {"fill": "toself", "fillcolor": tint(colour, 0.2), "hoverinfo": "skip"}
        self.trace(name, x=outline_x, y=outline_y, mode="none", **area)

    def words(
        self, x: ArrayLike, y: ArrayLike, texts: Iterable[object], colour: str = INK, **more: Any
    ) -> None:
        font = {"size": 11, "color": colour}
        shown: Spec = {"text": [*map(plain, texts)], "textfont": font, "cliponaxis": False}
        self.trace(x=x, y=y, mode="text", hoverinfo="skip", **shown, **more)

    def tag(self, x: float, y: float, text: str) -> None:
        """A name in a box, whose top left corner is at this point."""
        place = {"xref": self._x, "yref": self._y, "x": x, "y": y}
        anchors = {"xanchor": "left", "yanchor": "top", "showarrow": False}
        look = {"text": f"<b>{plain(text)}</b>", "bgcolor": INK, "font": {"color": "#fff"}}
        self._chart.layout["annotations"].append(place | anchors | look)

    def span(self, start: float, end: float, colour: str, name: str = "") -> None:
        """Shade an interval of x."""
        look = {"type": "rect", "fillcolor": tint(colour, 0.16), "line": {"width": 0}}
        self._upright(start, end, look | {"layer": "below"}, name)

    def upright(self, x: float, colour: str, name: str = "", dash: str = "dash") -> None:
        look = {"type": "line", "line": {"color": colour, "width": 1.5, "dash": dash}}
        self._upright(x, x, look, name)

    def level(self, y: float, colour: str, name: str = "") -> None:
        place = {"xref": f"{self._x} domain", "x0": 0, "x1": 1, "yref": self._y, "y0": y, "y1": y}
        look = {"type": "line", "line": {"color": colour, "width": 1, "dash": "dot"}}
        self._chart.layout["shapes"].append(place | look | self._chart.legend_entry(name))

    def _upright(self, start: float, end: float, look: Spec, name: str) -> None:
        across = {"xref": self._x, "x0": float(start), "x1": float(end)}
        upward = {"yref": f"{self._y} domain", "y0": 0, "y1": 1}
        self._chart.layout["shapes"].append(across | upward | look | self._chart.legend_entry(name))
