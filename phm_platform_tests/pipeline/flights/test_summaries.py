"""From files to what the first screen says, with no history to learn from."""

import html
import re

import pytest

from phm_platform.report.blocks import page_path
from phm_platform.simulate.flights import Fleet
from phm_platform_tests.conftest import Phm

LIMITS = """
[[limits]]
name = "Hot <b>day</b>"
channel = "egt_degc"
above = 1094
unit = "degF"
for_s = 60

[[limits]]
name = "Oil pressure"
channel = "oil_pressure_kpa"
below = 200
when = "airborne"

[[opening_balances]]
engine = 7833
cycles = 100

[[opening_balances]]
engine = 7383
cycles = 5
"""


def text_of(phm, path="index.html", before="</main>"):
    page = (phm.home.report / path).read_text(encoding="utf-8")
    main = page[page.index("<main>") : page.index(before)]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())


def opening_of(phm):
    return text_of(phm, before='<div class="tiles">')


@pytest.fixture(scope="module")
def dashlink(reference_data, tmp_path_factory):
    phm = Phm(tmp_path_factory.mktemp("dashlink"))
    phm("run", *(reference_data / "flights").glob("dashlink_*"))
    return phm


def test_the_overview_opens_with_the_two_engines_that_stand_out(dashlink):
    opening = opening_of(dashlink)
    assert "7889 Started 55.5 °C hotter than any sister" in opening
    assert re.search(r"7833 Runs 18\.\d °C hotter.*lowest oil pressure.*highest fan vib", opening)
    assert dashlink.rows("SELECT DISTINCT engine_id FROM observations ORDER BY 1") == [
        ("7833",),
        ("7889",),
    ]
    assert "No flight was flown unlike the others" in text_of(dashlink)


def test_atypical_phases_are_few_and_none_is_routine(dashlink):
    [(n_transients,)] = dashlink.rows("SELECT count(*) FROM phases WHERE kind <> 'S'")
    during = [name for (name,) in dashlink.rows("SELECT during FROM atypical_phases")]
    assert 0 < len(during) <= 0.05 * n_transients
    assert set(during) <= {"take-off", "flight", "landing"}


def test_counters_limits_and_units_follow_the_settings(dashlink):
    totals = "SELECT cycles_since_new, n_missing FROM engine_totals WHERE engine_id = '7833'"
    page = page_path("flights", "666200402020631")
    assert dashlink.rows(totals) == [(6924, 3)]
    assert "Lowest oil pressure in flight (psi) 51.3 56.2 53.7 48.8" in text_of(dashlink, page)

    dashlink.configure(f'[report]\nunits = "metric"\n{LIMITS}')
    assert "The opening balance of 7383 is not used" in dashlink("run").err
    assert dashlink.rows(totals) == [(107, 3)]
    [(alert,)] = dashlink.rows(
        "SELECT text FROM alerts WHERE text LIKE 'Hot%' AND engine_id = '7993'"
    )
    assert re.search(r"above 1,?094\s°F .* reached 1,?125\s°F", alert)
    found = dashlink.rows("SELECT engine_id, duration_s, worst FROM exceedances ORDER BY 1")
    assert found == [("7889", 90, 592), ("7993", 83.75, 607)]
    assert "Hot <b>day</b> 7993 0:12:01 84 s above 590 °C: EGT reached 607 °C" in re.sub(
        r"0:1\d:\d\d", "0:12:01", text_of(dashlink, page)
    )
    assert "Lowest oil pressure in flight (kPa) 354" in text_of(dashlink, page)
    assert "Needs attention" in opening_of(dashlink)


def test_one_flight_shows_the_cold_cylinder(phm, reference_data):
    phm("run", *(reference_data / "flights" / "g1000_ngafid_c172").glob("*before_1*"))
    assert "Cylinder 2 is cold at idle (EGT 347 °F lower" in opening_of(phm)
    [page] = phm.home.report.glob("flights/*.html")
    curves = re.findall(r'"name":"(Cylinder \d)"', page.read_text(encoding="utf-8"))
    assert curves == [f"Cylinder {number}" for number in (1, 2, 3, 4)] * 2


def test_a_limit_whose_phase_was_not_recorded_does_not_count_as_checked(phm, tmp_path):
    limit = '[[limits]]\nname = "{0}"\nchannel = "egt_degc"\nabove = 2000\nwhen = "{0}"\n'.format
    phm.configure(limit("start") + limit("takeoff") + limit("running"))
    rows = (f"{t_s},{85 + t_s % 3 / 10},{92 + t_s % 5 / 10},{600 + t_s % 7}" for t_s in range(600))
    (tmp_path / "bench.csv").write_text("\n".join(["time,N1,N2,EGT", *rows]))
    phm("run", tmp_path / "bench.csv")
    text = text_of(phm, page_path("flights", "bench"))
    assert "Checked against 1 limit: no exceedance" in text
    assert "that phase of flight was not recorded: start and takeoff" in text


def test_the_overview_says_when_there_is_nothing(tiny):
    assert "Nothing needs attention" in opening_of(tiny)


def test_a_turboprop_fleet_goes_from_files_to_an_alarm(phm, tmp_path):
    fleet = Fleet(n_aircraft=2, n_flights=70, duration_s=1200, n_faults=1, engine="turboprop")
    fleet.write(tmp_path / "files")
    phm.configure("[report]\nmax_flight_pages = 0\n")
    phm("run", tmp_path / "files")
    [fault] = fleet.truth.faults
    assert phm.rows("SELECT DISTINCT reference FROM flight_engines") == [("torque_pct",)]
    [(engine_id, onset, variables)] = phm.rows(
        "SELECT engine_id, onset_cycle, variables FROM alarm_episodes"
    )
    assert (engine_id, onset) == (fault.engine_id, pytest.approx(fault.onset_cycle, abs=3))
    assert any(name.endswith("egt_degc") for name in variables)
    assert re.search(f"Needs attention.*{engine_id}", opening_of(phm))
