"""Which pages are written, and when."""

import re

import pytest

from phm_platform.report import plot_engine
from phm_platform.report.blocks import page_path
from phm_platform.report.site import is_written

SUBJECTS = {
    "no engines": "crack_.*|telemetry_.*",
    "snapshots": "alerts|engine_.*|alarm_.*|residuals|normalised_variables|snapshots",
    "unmapped flights": "flights|flight_engines|samples",
}


def headings(results, path="index.html"):
    return re.findall("<h2>(.*)</h2>", (results.home.report / path).read_text())


def test_every_link_of_the_demo_leads_to_a_page(demo):
    pages = list(demo.home.report.rglob("*.html"))
    assert {page.parent.name for page in pages} == {
        "report", "engines", "flights", "telemetry", "cracks"
    }  # fmt: skip
    for page in pages:
        for target in set(re.findall(r'(?:href|src)="([^"#]+)', page.read_text())) - {"data:,"}:
            assert (page.parent / target).is_file(), f"{page} leads to {target}"


def test_only_pages_whose_rows_changed_are_redrawn(results):
    [(flight_id,)] = results.rows("SELECT min(flight_id) FROM samples")
    results("report", "--flight", flight_id)
    before = results.pages()
    results.edit(
        f"UPDATE samples SET altitude_ft = 1 WHERE flight_id = '{flight_id}' AND t_s = 600",
        "UPDATE residuals SET residual = 0 WHERE engine_id = 'SIM01-2' AND cycle = 5",
    )
    (results.home.report / "atlas.html").unlink()
    assert not is_written(results.home)

    assert f"3 of {len(before)} pages" in results("report").err
    redrawn = {path for path, written in results.pages().items() if written != before[path]}
    assert redrawn == {
        page_path("flights", flight_id),
        page_path("engines", "SIM01-2"),
        "atlas.html",
    }
    assert is_written(results.home)


def test_a_requested_flight_keeps_its_page_until_it_is_removed(results):
    [(flight_id,)] = results.rows("SELECT min(flight_id) FROM flights")
    path, own = page_path("flights", flight_id), results.home.report / "flights" / "notes.html"
    assert "'nowhere'" in results("report", "--flight", "nowhere", status=2).err
    results("report", "--flight", flight_id)
    own.write_text("A user's own file.")
    results("report")
    assert len([page for page in results.pages() if page.startswith("flights/")]) == 3
    assert path in (results.home.report / "flights.html").read_text()

    results.edit(f"DELETE FROM flights WHERE flight_id = '{flight_id}'")
    results("report")
    assert path not in results.pages()
    assert own.exists()


@pytest.mark.parametrize(
    ("subject", "sections", "folders"),
    [
        ("no engines", ["Nothing needs attention", "Telemetry", "Cracks"], {"telemetry", "cracks"}),
        ("snapshots", ["Needs attention", "Engines"], {"engines"}),
        ("unmapped flights", ["Nothing needs attention", "Engines"], {"engines", "flights.html"}),
    ],
)
def test_sections_without_data_are_left_out(results, subject, sections, folders):
    tables = [name for (name,) in results.rows("SHOW TABLES")]
    results.edit(*(f"TRUNCATE {t}" for t in tables if not re.fullmatch(SUBJECTS[subject], t)))
    results("report")
    assert headings(results) == sections
    assert {page.split("/")[0] for page in results.pages()} == {"index.html", *folders}


def test_an_engine_short_of_life_comes_first_and_shows_its_history(results):
    results.edit(
        "TRUNCATE remaining_life",
        "TRUNCATE alerts",
        "INSERT INTO remaining_life BY NAME SELECT engine_id, max(cycle) AS cycle, "
        "'engine' AS module, "
        "if(engine_id = 'SIM01-2', 12, 125) AS cycles_left, cycles_left - 5 AS cycles_left_low, "
        "least(cycles_left + 7, 125) AS cycles_left_high FROM engine_cycles GROUP BY engine_id",
        "TRUNCATE time_to_limit",
        "INSERT INTO events BY NAME SELECT 'SIM01-2' AS engine_id, unnest([30, NULL]) AS cycle, "
        "unnest(['wash', 'finding']) AS kind, 'Core washed' AS note, true AS restarts_history",
        "INSERT INTO engine_reviews BY NAME "
        "SELECT 1 AS review, 'SIM01-2' AS engine_id, 60 AS cycle, 'sensor fault' AS verdict",
    )
    results("report")
    rows = re.findall("<tr><td.*", (results.home.report / "index.html").read_text())
    first, second, *_ = (row for row in rows if re.search(r">SIM0\d<", row))
    assert all(
        text in row
        for text in ("SIM01-2", "Near its end", "12 (7 to 19)")
        for row in (rows[0], first)
    )
    assert "125+ (120 to 125+)" in second
    assert "Remaining life" in headings(results, page_path("engines", "SIM01-2"))
    page = (results.home.report / page_path("engines", "SIM01-2")).read_text()
    assert all(text in page for text in ("Core washed", "finding", "sensor fault"))
    shapes = plot_engine("SIM01-2", home=results.home).layout.shapes
    assert {shape.x0 for shape in shapes if shape.name == "Wash"} == {29.5}


def test_a_run_ends_with_the_report_unless_that_is_switched_off(phm):
    assert "Nothing is published" in phm("report", status=1).err
    phm.configure("[report]\nafter_run = false\n")
    phm("run")
    assert "up to date" in phm("run").out
    assert not phm.home.report.exists()
    phm.configure("")
    phm("run")
    assert "Nothing is here yet" in (phm.home.report / "index.html").read_text()
