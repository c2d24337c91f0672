"""Figures of one engine, over its cycles."""

from textwrap import fill

import numpy as np

from phm_platform.report.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Chart,
    Panel,
    Spec,
    joined,
    named_rows,
)
from phm_platform.report.decimation import decimate
from phm_platform.report.naming import life_end, namer
from phm_platform.report.plots import engine_trends
from phm_platform.report.queries import Data, Rows
from phm_platform.report.wording import Quantity, sentence

_CYCLE = "Cycle (the engine's flights, counted)"
_MOST_POINTS = 1500
_LABEL_WIDTH = 34
_N_LEADING = 3
_N_INDICATORS = 8
_HEALTHY_SDS = 2
_OWN_VISIT, _OTHER_VISIT = (INK, "Shop visit", "solid"), (GREY, "Another module's", "dot")


def leading_trends(data: Data) -> Spec | None:
    """The fault score above the residuals that matter most."""
    names, health = _by_interest(data)[:_N_LEADING], data["health"]
    is_scored = bool(np.isfinite(health["score"]).any())
    if not (names or is_scored):
        return None
    chart = Chart([90] * is_scored + [125] * len(names), _CYCLE)
    if is_scored:
        panel = chart.panel("Fault score (log odds)")
        kept = decimate(health["score"], _MOST_POINTS)
        panel.line(health["cycle"][kept], health["score"][kept], INK, "Score", is_listed=False)
        for model in data["threshold"]:
            panel.level(model.threshold, VERMILION, "Alarm threshold")
        _mark_history(panel, data)
    residuals = data["residuals"].by("variable")
    for name in names:
        shown = namer(data)(name)
        panel = chart.panel(_residual_title(shown))
        _draw_residuals(panel, residuals[name], shown)
        _mark_history(panel, data)
    return chart.figure()


def readings(data: Data) -> Spec | None:
    """The snapshots as on a standard day, for an engine too new to have residuals."""
    return engine_trends.readings(data, namer(data))


def deciding_indicators(data: Data) -> Spec | None:
    """The variable that weighed most in the latest alarm, above the windows that fired on it."""
    terms = data["terms"].by("variable")
    if not terms:
        return None
    name = max(terms, key=lambda variable: terms[variable]["contribution"].sum())
    fired = [term for term in terms[name] if term.first_cycle is not None]
    fired = sorted(fired, key=lambda term: -term.contribution)[:_N_INDICATORS]
    if not fired:
        return None
    first, last = min(term.first_cycle for term in fired), max(term.last_cycle for term in fired)
    margin = (last - first) / 4 + 1
    shown = {"range": [first - margin, last + margin]}
    name = name if name in data["residuals"].by("variable") else name.split(" + ")[0]
    residuals, named = data["residuals"].where("variable", name), namer(data)(name)
    residuals = residuals.within("cycle", *shown["range"])
    chart = Chart([140, 34 * len(fired)], _CYCLE)
    above = chart.panel(_residual_title(named), x=shown)
    _draw_residuals(above, residuals, named)
    labels = [sentence(term.meaning).removesuffix(" in at least one window") for term in fired]
    labels = [fill(label, _LABEL_WIDTH) for label in labels]
    below = chart.panel("Windows that fired, and their weight", x=shown, y=named_rows(labels))
    x = joined([term.first_cycle - 0.4, term.last_cycle + 0.4] for term in fired)
    rows = np.arange(len(fired))
    below.line(x, joined(np.c_[rows, rows]), SKY, width=12, hoverinfo="x")
    weights = (f"  {term.contribution:+.1f}" for term in fired)
    below.words([last + 0.4] * len(fired), rows, weights, textposition="middle right")
    for panel in (above, below):
        _mark_history(panel, data)
    return chart.figure()


def remaining_life(data: Data) -> Spec | None:
    """The cycles left as estimated at each cycle, and each limited variable's trend."""
    life, limits = data["life"].by("module"), data["limits"].by("variable")
    limits = {name: rows for name, rows in limits.items() if np.isfinite(rows["trend_value"]).any()}
    if not (len(life) or limits):
        return None
    chart = Chart([200] * (len(life) + len(limits)), _CYCLE)
    for module, rows in life.items():
        panel = chart.panel(f"Cycles left before {life_end(module)}", y={"rangemode": "tozero"})
        kept = decimate(rows["cycles_left"], _MOST_POINTS)
        cycles, low, high = (
            rows[c][kept] for c in ("cycle", "cycles_left_low", "cycles_left_high")
        )
        panel.band(cycles, low, high, BLUE, "90 % interval")
        panel.line(cycles, rows["cycles_left"][kept], BLUE, "Estimate", width=2)
        for event in data["events"]:
            if event.kind == "removal" and event.cycle is not None:
                is_own = module in (event.module, "engine") or event.module not in life
                panel.upright(event.cycle - 0.5, *(_OWN_VISIT if is_own else _OTHER_VISIT))
    for name, rows in limits.items():
        limited = namer(data)(name)
        panel = chart.panel(f"{limited.title}, in average conditions")
        for side in rows.by("side").values():
            _draw_limit(panel, side, limited)
        _mark_history(panel, data)
    return chart.figure()


def _draw_limit(panel: Panel, rows: Rows, limited: Quantity) -> None:
    kept, now = decimate(rows["trend_value"], _MOST_POINTS), rows.last
    panel.line(
        rows["cycle"][kept], limited.level(rows["trend_value"][kept]), BLUE, "Estimate", width=2
    )
    ends = [rows.first.cycle, now.cycle]
    if now.status == "approaching" and now.cycles_left is not None:
        reached = now.cycle + now.cycles_left
        ends[1] = now.cycle + (now.cycles_left_high or now.cycles_left)
        ahead = [limited.level(now.trend_value), limited.level(now.limit_value)]
        panel.line([now.cycle, reached], ahead, BLUE, "If the trend holds", dash="dot")
        panel.span(now.cycle + now.cycles_left_low, ends[1], BLUE, "When the limit is reached")
    name = f"Limit, {limited.amount(now.limit_value)}"
    panel.line(ends, [limited.level(now.limit_value)] * 2, VERMILION, name, dash="dash")


def _by_interest(data: Data) -> list[str]:
    """The variables of the latest alarms first, then those furthest from healthy of late."""
    residuals = data["residuals"].by("variable")
    blamed = [name for episode in reversed(list(data["episodes"])) for name in episode.variables]
    lately = sorted(residuals, key=lambda name: -abs(residuals[name]["departure"][-10:].mean()))
    return [name for name in dict.fromkeys([*blamed, *lately]) if name in residuals]


def _residual_title(shown: Quantity) -> str:
    return f"{shown.title}, less predicted"


def _draw_residuals(panel: Panel, rows: Rows, shown: Quantity) -> None:
    kept = decimate(rows["residual"], _MOST_POINTS)
    cycles = rows["cycle"][kept]
    values, noise = (shown.change(rows[column][kept]) for column in ("residual", "noise_sd"))
    healthy = values - rows["departure"][kept] * noise
    spread = _HEALTHY_SDS * noise
    panel.band(cycles, healthy - spread, healthy + spread, GREY, "Healthy range")
    panel.dots(cycles, values, BLUE, "One flight", size=4, hoverinfo="x+y")


def _mark_history(panel: Panel, data: Data) -> None:
    for episode in data["episodes"]:
        panel.span(episode.first_cycle - 0.5, episode.last_cycle + 0.5, VERMILION, "In alarm")
        panel.upright(episode.onset_cycle - 0.5, ORANGE, "Onset")
    for event in data["events"]:
        if event.cycle is not None:
            colour, dash = (GREEN, "solid") if event.restarts_history else (PURPLE, "dashdot")
            panel.upright(event.cycle - 0.5, colour, event.kind.capitalize(), dash)
