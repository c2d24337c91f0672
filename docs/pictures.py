"""Draws the manual's pictures from a full demo home: `python docs/pictures.py [NAME...]`.

Every picture shows simulated data. It needs Chromium on PATH, and the home in ``$PHM_HOME``.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode, urljoin

import numpy as np
import pandas as pd
from playwright.sync_api import Page, sync_playwright
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs
from plotly.subplots import make_subplots
from scipy.stats import mannwhitneyu

import phm_platform
from phm_platform import report
from phm_platform.methods.piecewise import fit_piecewise
from phm_platform.methods.resampling import clean, resample
from phm_platform.report.blocks import page_path
from phm_platform.report.charts import BLUE, GREY, INK, PALE, RULE, VERMILION

IMAGES = Path(__file__).with_name("images")
FLIGHT, ENGINE, CHANGING_ENGINE = "SIM01_20240101", "SIM01-1", "SIM02-2"
WIDTH_PX = 860

fleet = phm_platform.connect()


def panels(x_title: str, *y_titles: str) -> Figure:
    figure = make_subplots(len(y_titles), shared_xaxes=True, vertical_spacing=0.06)
    for row, title in enumerate(y_titles, 1):
        figure.update_yaxes(title=title, row=row)
    figure.update_xaxes(title=x_title, row=len(y_titles))
    axis = {"gridcolor": RULE, "zeroline": False, "automargin": True}
    figure.update_xaxes(axis).update_yaxes(axis)
    return figure.update_layout(
        template="none",
        height=170 + 100 * len(y_titles),
        margin={"l": 60, "r": 15, "t": 35, "b": 45},
        legend={"orientation": "h", "y": 1, "yanchor": "bottom"},
        font={"color": INK, "size": 13},
    )


def draw(figure, x, y, name=None, colour=BLUE, mode="lines", row=1):
    style = {"line": {"color": colour}, "marker": {"color": colour, "size": 5}}
    figure.add_scatter(
        x=x, y=y, name=name, showlegend=bool(name), mode=mode, row=row, col=1, **style
    )


def shade(figure, start, end, text, colour=VERMILION, row=1):
    label = {"annotation_text": text, "annotation_position": "bottom left"}
    figure.add_vrect(
        start, end, fillcolor=colour, opacity=0.2, line_width=0, row=row, col=1, **label
    )


def rows(table: str, flight_id: str = FLIGHT, engine_id: str = ENGINE) -> pd.DataFrame:
    query = f"FROM {table} WHERE flight_id = ? AND engine_id = ? ORDER BY ALL"
    return fleet.sql(query, [flight_id, engine_id])


def resampling() -> Figure:
    t_s = np.arange(0, 60, 0.25)
    n1 = np.interp(t_s, [20, 28], [25, 90]) + np.random.default_rng(0).normal(0, 0.7, len(t_s))
    n1[40:48], n1[170] = 127.88, 5
    cleaned = clean(t_s, n1, max_rate=10)
    grid, is_kept = resample(t_s, cleaned, n_samples=60, rate_hz=1), np.isfinite(cleaned)
    figure = panels("Seconds", "N1, %")
    draw(figure, t_s[is_kept], n1[is_kept], "Recorded at 4 Hz", PALE, "markers")
    draw(figure, t_s[~is_kept], n1[~is_kept], "Set aside", VERMILION, "markers")
    draw(figure, np.arange(60) + 0.5, grid.values, "On the grid of 1 Hz")
    return figure


def changepoints() -> Figure:
    samples, figure = rows("samples"), panels("Minutes", "N1, %")
    names = {"A": ("Rise", VERMILION), "D": ("Fall", BLUE), "S": ("Steady", GREY)}
    for kind, phases in rows("phases").groupby("kind"):
        is_inside = np.any(
            [samples.t_s.between(p.start_s, p.end_s) for p in phases.itertuples()], 0
        )
        draw(figure, samples.t_s / 60, samples.n1_pct.where(is_inside), *names[kind])
    return figure


def search() -> Figure:
    rise = rows("transients").sort_values("delta").iloc[-1]
    start_s, figure = rise.start_s - 20, panels("Seconds", "N1, %")
    hits = fleet.similar(FLIGHT, from_s=start_s, to_s=start_s + 60, top=5).hits
    for rank, hit in enumerate(hits.itertuples()):
        like = rows("samples", hit.flight_id, hit.engine_id).set_index("t_s").n1_pct
        like = like.loc[hit.start_s : hit.end_s - 1]
        draw(figure, like.index - hit.start_s, like, None if rank else "The five nearest", PALE)
    asked = rows("samples").set_index("t_s").n1_pct.loc[start_s : start_s + 59]
    draw(figure, asked.index - start_s, asked, "The stretch asked for", BLUE, "markers")
    return figure


def sequences() -> Figure:
    scores = fleet.sql("FROM flight_scores ORDER BY score, flight_id, engine_id")
    figure = panels("Minutes", "N1, %", "N1, %")
    shown = [(len(scores) // 2, "An ordinary flight", BLUE), (-1, "The most unusual", VERMILION)]
    for row, (rank, name, colour) in enumerate(shown, 1):
        samples = rows("samples", scores.flight_id.iloc[rank], scores.engine_id.iloc[rank])
        draw(figure, samples.t_s / 60, samples.n1_pct, name, colour, row=row)
    return figure


def flight_summaries() -> Figure:
    samples, figure = rows("samples"), panels("Minutes", "EGT, °C")
    draw(figure, samples.t_s / 60, samples.egt_degc)
    for event in rows("flight_events").itertuples():
        figure.add_vline(event.start_s / 60, line_color=PALE, line_dash="dot")
        figure.add_annotation(x=event.start_s / 60, y=1.12, yref="paper", text=event.name)
    peak = samples.loc[samples.egt_degc.idxmax()]
    text = f"peak, {peak.egt_degc:.0f} °C"
    figure.add_annotation(
        x=peak.t_s / 60, y=peak.egt_degc, text=text, xanchor="left", xshift=8, yshift=8
    )
    return figure.update_annotations(showarrow=False)


def snapshots() -> Figure:
    samples, figure = rows("samples"), panels("Minutes", "N1, %", "Altitude, ft")
    draw(figure, samples.t_s / 60, samples.n1_pct)
    draw(figure, samples.t_s / 60, samples.altitude_ft, colour=GREY, row=2)
    for taken in rows("flight_snapshots").drop_duplicates("regime").itertuples():
        shade(figure, taken.start_s / 60, taken.end_s / 60, taken.regime)
    return figure


def indicators() -> Figure:
    x = np.arange(150)
    y = np.random.default_rng(1).normal(size=150) + 1.8 * (x >= 100)
    ends = x[30:]
    rejects = (
        np.array([mannwhitneyu(*np.split(y[end - 30 : end], 2)).pvalue for end in ends]) < 0.005
    )
    figure = panels("Flight", "Residual", "Halves differ")
    draw(figure, x, y, mode="markers")
    shade(figure, 85, 100, "first half", GREY)
    shade(figure, 100, 115, "second half")
    draw(figure, ends, np.where(rejects, "yes", "no"), colour=VERMILION, mode="markers", row=2)
    return figure


def piecewise() -> Figure:
    x = np.linspace(0, 10, 200)
    y = np.interp(x, [0, 3, 7, 10], [0, 3, 2, 5]) + np.random.default_rng(0).normal(0, 0.2, 200)
    fit, figure = fit_piecewise(x, y), panels("x", "y")
    draw(figure, x, y, "Points", PALE, "markers")
    draw(figure, x, fit.predict(x), "Fit")
    for breakpoint in fit.breakpoints:
        figure.add_vline(breakpoint, line_color=VERMILION, line_dash="dot")
    return figure


def telemetry() -> Figure:
    event = fleet.review_telemetry().iloc[0]
    return report.plot_telemetry_event(event.source, event.event_id)


FIGURES: dict[str, Callable[[], Figure]] = {
    "resampling": resampling,
    "changepoints": changepoints,
    "phase-maps": lambda: report.plot_phase_map("A"),
    "search": search,
    "sequences": sequences,
    "flight-summaries": flight_summaries,
    "snapshots": snapshots,
    "indicators": indicators,
    "engine-health": lambda: report.plot_engine(CHANGING_ENGINE),
    "remaining-life": lambda: report.plot_remaining_life("SIM02-1"),
    "telemetry": telemetry,
    "piecewise": piecewise,
    "cracks": lambda: report.plot_crack_rates(fleet.sql("FROM crack_fits").group_id.min()),
}
SCREENS = {
    "report-fleet": "/index.html",
    "report-engine": f"/{page_path('engines', CHANGING_ENGINE)}",
    "workbench": f"/explore/flight?{urlencode({'id': FLIGHT})}",
}


@contextmanager
def workbench() -> Iterator[str]:
    command = [sys.executable, "-m", "phm_platform", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(word for word in server.stdout.readline().split() if "://" in word)
        finally:
            server.terminate()


def save_figures(tab: Page, names: list[str]) -> None:
    tab.set_content("<div id='plot'></div>")
    tab.add_script_tag(content=get_plotlyjs())
    for name in names:
        figure = FIGURES[name]().update_layout(width=WIDTH_PX, paper_bgcolor="white")
        plot = "text => Plotly.newPlot('plot', JSON.parse(text)).then(() => null)"
        tab.evaluate(plot, figure.to_json())
        tab.locator(".main-svg").first.screenshot(path=IMAGES / f"{name}.png")


def save_screens(tab: Page, names: list[str]) -> None:
    with workbench() as address:
        tab.goto(address)
        for name in names:
            tab.goto(urljoin(address, SCREENS[name]))
            tab.wait_for_selector('body[aria-busy="false"]')
            tab.screenshot(path=IMAGES / f"{name}.png")


if __name__ == "__main__":
    wanted = sys.argv[1:] or [*FIGURES, *SCREENS]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-gpu", "--disable-background-networking", "--disable-component-update"],
        )
        page = browser.new_page(viewport={"width": 1200, "height": 1020})
        page.set_default_timeout(240_000)
        save_figures(page, [name for name in wanted if name in FIGURES])
        if screens := [name for name in wanted if name in SCREENS]:
            save_screens(page, screens)
