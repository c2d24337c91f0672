"""The figures for notebooks, the thumbnails, and the thinning and wording behind them."""

import base64
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from phm_platform import report
from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.pipeline.orchestration.thumbnails import thumbnail
from phm_platform.report.blocks import Page, Plot, slug
from phm_platform.report.charts import INK, Chart
from phm_platform.report.decimation import decimate
from phm_platform.report.rendering import render
from phm_platform.report.units import Unit
from phm_platform.report.wording import quantity
from phm_platform.warehouse.store import Store

curves = arrays(float, st.integers(1, 400), elements=st.floats(-9, 9) | st.just(np.nan))


@given(curves, st.integers(2, 60))
def test_decimation_keeps_the_extremes_and_gaps_of_every_stretch(values, n_points):
    kept = decimate(values, n_points)
    assert kept.tolist() == sorted({0, len(values) - 1, *kept})
    assert len(kept) <= 1.5 * n_points + 2
    width = int(np.ceil(len(values) / (n_points // 2)))
    for start in range(0, len(values), width):
        whole = values[start : start + width]
        thinned = values[[index for index in kept if start <= index < start + width]]
        for summary in (np.fmin.reduce, np.fmax.reduce, lambda some: np.isnan(some).any()):
            np.testing.assert_equal(summary(thinned), summary(whole))


def points(figure, name):
    """The x and y of the first trace of a name, without its gaps."""
    trace = next(trace for trace in figure.data if trace.name == name)
    x, y = np.array([trace.x, trace.y], dtype=float)
    return x[~np.isnan(x)], y[~np.isnan(x)]


def test_a_flight_is_coloured_by_its_phases(demo):
    [(flight_id, engine_id, peak_s, value)] = demo.rows(
        "SELECT flight_id, engine_id, peak_s - start_s, value FROM atypical_phases WHERE rank = 1"
    )
    samples = demo.frame("FROM flight_samples(?) WHERE engine_id = ?", flight_id, engine_id)
    figure = report.plot_flight(flight_id, engine_id, home=demo.home)
    for kind, name in (("A", "Rise"), ("D", "Fall"), ("S", "Steady")):
        minutes, speeds = points(figure, name)
        is_drawn = samples["t_s"].isin(np.round(minutes * 60))
        assert set(speeds) == set(samples["reference_pct"][is_drawn])
        is_own = samples["kind"] == kind
        assert (is_own | is_own.shift(-1, fill_value=False))[is_drawn].all()
        assert speeds.max() >= samples["reference_pct"][is_own].max()

    tubes = report.plot_atypical_phases(flight_id, engine_id, home=demo.home)
    assert (peak_s, value) in zip(*points(tubes, "Outside the usual"), strict=True)


def test_an_engine_shows_the_residuals_and_onset_of_its_alarm(demo):
    [(engine_id, variable, onset)] = demo.rows(
        "SELECT engine_id, variables[1], onset_cycle FROM alarm_episodes "
        "ORDER BY peak_score DESC LIMIT 1"
    )
    figure = report.plot_engine(engine_id, home=demo.folder)
    query = "SELECT cycle, residual FROM residuals WHERE engine_id = ? AND variable = ? ORDER BY 1"
    assert [*zip(*points(figure, "One flight"), strict=True)] == demo.rows(
        query, engine_id, variable
    )
    assert onset - 0.5 in [shape.x0 for shape in figure.layout.shapes if shape.name == "Onset"]


@pytest.mark.parametrize(
    ("name", "arguments", "shown"),
    [
        ("fleet", "", "In alarm"),
        ("indicators", "SELECT engine_id FROM alarm_episodes", "Windows that fired"),
        ("remaining_life", "SELECT engine_id FROM time_to_limit", "Limit, 850"),
        ("phase_map", "SELECT 'D'", "D1"),
        ("feature_planes", "SELECT 'A'", "Duration"),
        ("level2_pairs", "SELECT 'A'", "A1: T3"),
        ("flight_map", "", "Class 1"),
        ("telemetry", "SELECT source FROM telemetry_events", "Alarm threshold"),
        ("telemetry_event", "SELECT source, event_id FROM telemetry_events", "Recorded"),
        ("crack_rates", "SELECT group_id FROM crack_fits", "Transition"),
        ("crack_lives", "SELECT group_id FROM crack_fits", "Observed"),
    ],
)
def test_plotly_accepts_the_figure(demo, name, arguments, shown):
    values = demo.rows(arguments)[0] if arguments else ()
    figure = getattr(report, f"plot_{name}")(*values, home=demo.home)
    texts = [trace.name for trace in figure.data] + [n.text for n in figure.layout.annotations]
    assert any(shown in text for text in texts)


def test_a_figure_of_nothing_says_so(demo):
    with pytest.raises(InputError, match="no 'nowhere' among its engines"):
        report.plot_engine("nowhere", home=demo.home)
    with pytest.raises(InputError, match="not 'SIM02-1'"):
        report.plot_flight(
            *demo.rows("SELECT min(flight_id) FROM flights")[0], "SIM02-1", home=demo.home
        )
    with pytest.raises(NotEnoughDataError, match="no alarms to draw for 'SIM01-1'"):
        report.plot_indicators("SIM01-1", home=demo.home)


@pytest.mark.parametrize(
    ("stage", "keys", "n_curves"),
    [
        ("labelled_phases", "SELECT flight_id FROM flights", 2),
        ("phase_maps", "SELECT ''", 8),
        ("flight_scores", "SELECT flight_id FROM flights", 1),
        ("engine_health", "SELECT DISTINCT engine_id FROM flight_engines", 6),
        ("telemetry_events", "SELECT source FROM telemetry_sources", 1),
        ("crack_rates", "SELECT specimen_id FROM crack_specimens", 8),
    ],
)
def test_a_main_asset_has_a_small_image(demo, stage, keys, n_curves):
    markdown = thumbnail(Store(demo.home), stage, [key for (key,) in demo.rows(keys)]).value
    image = ElementTree.fromstring(base64.b64decode(markdown.rpartition("base64,")[2][:-1]))
    assert len(image.findall(".//{*}polyline")) == n_curves
    assert len(markdown) < 20_000


def test_an_asset_without_results_has_no_image(demo):
    assert thumbnail(Store(demo.home), "remaining_life", ["RETIRED-1"]) is None


def test_a_page_holds_strict_json_and_keeps_small_differences():
    chart = Chart([100])
    chart.panel().line([0, np.inf, np.nan], 1e9 + np.arange(3), INK, "</script>NaN")
    html = render(Page("", "", [], [Plot(chart.figure(), "")]), "index.html", [])
    text = html.partition('type="application/json">')[2].partition("</script>")[0]
    stored = json.loads(text, parse_constant=pytest.fail)
    assert stored["figures"][0]["data"][0]["x"] == [0, None, None]
    [array] = stored["arrays"]
    values = np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])
    assert (values - 1e9).tolist() == [0, 1, 2]


def test_wording():
    assert quantity("takeoff_fuel_flow_kg_h").title == "Fuel flow at take-off (kg/h)"
    assert quantity("egt_delay_s").amount(2.934, signed=True) == "+2.93\N{NO-BREAK SPACE}s"
    assert quantity("phi").title == "phi"


def test_levels_and_changes_convert_differently():
    units = {"egt_degc": Unit("°F", 5 / 9, -160 / 9), "fuel_flow_kg_h": Unit("gal/h", 2.5)}
    peak, gap = quantity("max_egt_degc", units), quantity("egt_divergence_degc", units)
    assert (peak.level(100), peak.change(100), gap.level(100)) == pytest.approx((212, 180, 180))
    assert quantity("fuel_used_kg", units).amount(100) == "40\N{NO-BREAK SPACE}gal"


def test_file_names_differ_where_only_case_or_punctuation_does():
    names = ["a/b", "a-b", "A-b", "..", "é", "e" * 300, "e" * 301]
    assert len({slug(name).casefold() for name in names}) == len(names)
    assert all(slug(name).replace("-", "").isalnum() and len(slug(name)) < 80 for name in names)
