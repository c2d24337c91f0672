"""Figures of one group of crack-growth specimens."""

import numpy as np

from phm_platform.report.charts import (
    BLUE,
    INK,
    LINE_COLOURS,
    ORANGE,
    VERMILION,
    Chart,
    Panel,
    Spec,
    cycled,
    joined,
    tint,
)
from phm_platform.report.decimation import decimate
from phm_platform.report.queries import Data, Rows

_LAW_NAMES = {"bpqd": "BPQD", "nasgro": "NASGRO"}

_DELTA_K = "ΔK, range of stress intensity (MPa √m)"
_RATE = "Growth rate da/dN (m/cycle)"
_LOG: Spec = {"type": "log", "hoverformat": ".3~g"}
_WHOLE: Spec = {"tickformat": ",.0f", "hoverformat": ",.0f"}
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_MOST_POINTS = 4000
_REGIME_POINTS = 12
_FEW_REGIMES = 20


def law_name(law: str) -> str:
    return _LAW_NAMES.get(law, law.capitalize())


def rate_curves(data: Data) -> Spec | None:
    """Rate against ΔK on logarithmic axes: with the specimens' regimes, and with the laws."""
    rates, curves = data["rates"], data["law_curves"]
    if not len(rates):
        return None
    titles = [f"{_RATE}, with each specimen's regimes", "The same, with the group's laws"]
    titles = titles[: 1 + bool(len(curves))]
    chart = Chart.grid(len(titles), 2, 400, _DELTA_K, share_x=True)
    low, high = np.log10(rates["da_dn"].min()), np.log10(rates["da_dn"].max())
    y = _LOG | {"range": [low - 0.2, high + 0.2], "dtick": 1 if high - low > 1.5 else "D2"}
    panels = [chart.panel(title, x=_LOG, y=y) for title in titles]
    for index, (ratio, rows) in enumerate(rates.by("load_ratio").items()):
        kept = decimate(rows["da_dn"], max(_MOST_POINTS * len(rows) // len(rates), 2))
        name = "Measured" if ratio is None else f"Measured at R = {ratio:g}"
        colour = tint(cycled(LINE_COLOURS, index), 0.3)
        for panel in panels:
            panel.dots(rows["delta_k"][kept], rows["da_dn"][kept], colour, name)
    _draw_regimes(panels[0], data["regimes"])
    for index, (law, rows) in enumerate(curves.by("law").items()):
        pieces = rows.by("load_ratio").values()
        x, rate = (joined(piece[column] for piece in pieces) for column in ("delta_k", "da_dn"))
        is_shown = index == 0 or len(pieces) == 1
        name = law_name(law) + (", the best" if index == 0 else "")
        look: Spec = {"dash": cycled(_DASHES, index), "visible": is_shown or "legendonly"}
        panels[1].line(
            x, rate, VERMILION if index == 0 else INK, name, width=1.2 if index else 3, **look
        )
    return chart.figure()


def lives(data: Data) -> Spec | None:
    """Each specimen's growth, and the distribution of the lives."""
    records, ended = data["records"].by("specimen_id"), data["lives"]
    if not records:
        return None
    chart = Chart.grid(1 + (len(ended) > 1), 2, 280, "Load cycles")
    pieces = [(rows, decimate(rows["length_mm"], 200)) for rows in records.values()]
    x, y = (joined(rows[c][kept] for rows, kept in pieces) for c in ("cycles", "length_mm"))
    chart.panel("Crack length (mm)", x=_WHOLE).line(x, y, tint(BLUE, 0.6), width=1, hoverinfo="x+y")
    if len(ended) > 1:
        panel = chart.panel("Specimens that have reached their final length (%)", x=_WHOLE)
        shares = np.repeat(np.linspace(0, 100, len(ended) + 1), 2)[1:-1]
        for column, name, colour, dash in (
            ("observed_cycles", "Observed", BLUE, "solid"),
            ("predicted_cycles", "Integrated along the regimes", ORANGE, "dash"),
        ):
            panel.line(
                np.repeat(np.sort(ended[column]), 2), shares, colour, name, width=2, dash=dash
            )
    return chart.figure()


def _draw_regimes(panel: Panel, regimes: Rows) -> None:
    if not len(regimes):
        return
    spans = [np.geomspace(r.delta_k_low, r.delta_k_high, _REGIME_POINTS) for r in regimes]
    rates = (
        10 ** np.polyval(regime.coefficients, np.log10(span))
        for regime, span in zip(regimes, spans, strict=True)
    )
    is_crowded = len(regimes) > _FEW_REGIMES
    colour = tint(INK, 0.4 if is_crowded else 1)
    panel.line(joined(spans), joined(rates), colour, "Regimes", width=1, hoverinfo="skip")
    if starts := [regime for regime in regimes if regime.regime > 1]:
        x, y = [each.delta_k_low for each in starts], [each.da_dn_low for each in starts]
        hover = (f"{r.specimen_id}\nRegime {r.regime} from {r.delta_k_low:.3g}" for r in starts)
        panel.dots(
            x, y, ORANGE, "Transition", size=6 if is_crowded else 9, symbol="diamond", hover=hover
        )
