"""The report in a real browser."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from phm_platform.report.blocks import page_path
from phm_platform.simulate.flights import Fleet
from phm_platform_tests.conftest import DEMO_FLIGHTS


class Visit:
    """A browser tab that records its errors and its requests."""

    def __init__(self, page):
        self.page, self.errors, self.requests = page, [], []
        page.set_default_timeout(120_000)
        page.on("console", lambda said: said.type == "error" and self.errors.append(said.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, address):
        self.page.goto(address)
        self.settle()

    def follow(self, link):
        with self.page.expect_navigation():
            link.click()
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def texts(self, selector):
        return [text.strip() for text in self.page.locator(selector).all_text_contents()]

    def strayed_from(self, root):
        return [url for url in self.requests if not url.startswith((root, "data:", "blob:"))]


@pytest.fixture
def visit(browser):
    with browser.new_context() as context:
        opened = Visit(context.new_page())
        yield opened
        assert opened.errors == []


@pytest.fixture
def served_demo(demo):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    handler = partial(Quiet, directory=demo.home.report)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_from_the_fleet_to_a_planted_fault_and_its_flight(demo, visit):
    planted = {fault.engine_id for fault in Fleet(n_flights=DEMO_FLIGHTS).truth.faults}
    root = demo.home.report.as_uri()
    visit.open(f"{root}/index.html")
    most_urgent = visit.page.locator("[data-anchor=engines] tbody tr").first
    engine_id = most_urgent.locator("a").inner_text()
    assert engine_id in planted
    assert "Alarm" in most_urgent.inner_text()

    visit.follow(most_urgent.locator("a"))
    assert visit.texts("h1") == [f"Engine {engine_id}"]
    assert {"Onset", "In alarm", "Healthy range"} <= set(visit.texts(".legendtext"))
    assert "Windows that fired, and their weight" in visit.texts(".annotation-text")

    visit.follow(visit.page.locator("[data-anchor=alarms] td a").first)
    [(flight_id,)] = demo.rows(
        "SELECT flight_id FROM engine_health WHERE engine_id = ? AND alarm ORDER BY cycle LIMIT 1",
        engine_id,
    )
    assert visit.texts("h1") == [f"Flight {flight_id}"]
    assert visit.texts(".tabs [aria-current]") == [f"Engine {engine_id}"]
    assert {"Rise", "Fall", "Steady", "Other engines"} <= set(visit.texts(".legendtext"))
    labels = {
        label for (label,) in demo.rows("SELECT label FROM phases WHERE flight_id = ?", flight_id)
    }
    assert set() < set(visit.texts(".textpoint")) <= labels
    assert visit.strayed_from(root) == []


def test_a_served_report_sorts_searches_and_switches_tabs(demo, visit, served_demo):
    visit.open(f"{served_demo}flights.html")
    scores = demo.rows("SELECT flight_id FROM flight_scores ORDER BY score DESC LIMIT 1")
    for _ in range(2):
        visit.page.get_by_role("button", name="Score").click()
    assert visit.texts("tbody tr:first-child td:first-child") == [scores[0][0]]
    visit.page.get_by_role("searchbox").fill("sim02 parquet")
    assert visit.texts("tbody tr:visible td:nth-child(2)") == ["SIM02"] * DEMO_FLIGHTS

    visit.open(f"{served_demo}atlas.html#whole-flights")
    assert "Class 1" in visit.texts(".annotation-text")
    assert "A1" not in visit.texts(".annotation-text")
    visit.page.get_by_role("link", name="Rises").click()
    visit.page.wait_for_selector(".annotation-text:has-text('A1: N1')")
    assert visit.strayed_from(served_demo) == []


def test_every_kind_of_page_fits_a_phone(demo, visit):
    visit.page.set_viewport_size({"width": 360, "height": 740})
    folder = demo.home.report
    pages = [*folder.glob("*.html"), *(min(each.glob("*.html")) for each in folder.glob("[!a]*/"))]
    assert len(pages) == 7
    for page in pages:
        visit.open(page.as_uri())
        assert visit.page.evaluate("document.documentElement.scrollWidth") <= 360, page
        lefts = visit.page.evaluate("""[...document.querySelectorAll(".plot")]
            .flatMap((plot) => Object.entries(plot.layout ?? {}))
            .filter(([name]) => name.startsWith("xaxis")).map(([, axis]) => axis.domain[0])""")
        assert not any(lefts), f"{page} has panels side by side"


def test_names_stay_text_in_tables_and_in_plots(results, visit):
    [(engine_id, variable)] = results.rows(
        "SELECT engine_id, variables[1] FROM alarm_episodes SEMI JOIN flight_engines "
        "USING (engine_id) ORDER BY peak_score DESC LIMIT 1"
    )
    [(source, file, channel)] = results.rows(
        "SELECT source, source_file, channels[1] FROM telemetry_events "
        "ORDER BY peak_score DESC LIMIT 1"
    )
    [(group_id,)] = results.rows("SELECT DISTINCT group_id FROM crack_specimens")
    [(flight_id,)] = results.rows("SELECT min(flight_id) FROM samples")
    markup = "<script>alert('{}')</script><b>&amp;$x$ %{{y}}\"/../é"
    named = {
        name: markup.format(name)
        for name in (engine_id, variable, source, file, channel, group_id, flight_id)
    }
    results.rename(named)
    results.edit(f"INSERT INTO rejected_files VALUES ($${named[file]}$$, 'Empty.', '')")
    results("report", "--flight", named[flight_id])

    for path, in_cells, in_plots in [
        ("index.html", [engine_id, source, group_id, file], [engine_id]),
        (page_path("engines", named[engine_id]), [variable], [variable]),
        (page_path("telemetry", named[source]), [file, channel], [file, channel]),
        (page_path("flights", named[flight_id]), [], []),
    ]:
        visit.open((results.home.report / path).as_uri())
        cells, labels = visit.texts("td"), visit.texts("svg text")
        assert all(any(named[name] in cell for cell in cells) for name in in_cells)
        assert all(any(named[name] in label for label in labels) for name in in_plots)
        assert visit.page.locator("main script, main b").count() == 0
    assert visit.texts("h1") == [f"Flight {named[flight_id]}"]
