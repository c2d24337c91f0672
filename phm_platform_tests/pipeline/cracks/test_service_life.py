import numpy as np
import pandas as pd
import pytest

import phm_platform
from phm_platform.client.demo import cracks as demo_cracks
from phm_platform.pipeline.stages.cracks.specimen_fits import crack_fits, crack_lives, crack_rates
from phm_platform.pipeline.stages.cracks.usage import engine_usage
from phm_platform.pipeline.stages.flights.segmentation import raw_samples, resampled_samples
from phm_platform.simulate.flights import Fleet
from phm_platform.warehouse.publishing import publish
from phm_platform_tests.conftest import DEMO_FLIGHTS, Phm
from phm_platform_tests.pipeline.cracks.labs import fit

PART = {"paris_c": 1e-11, "paris_m": 4, "geometry_factor": 1, "from_mm": 2, "to_mm": 8}
FLAGS = [word for name, value in PART.items() for word in (f"--{name.replace('_', '-')}", value)]
LIFE_AT_100_MPA = (1 / 0.002 - 1 / 0.008) / (1e-11 * 100**4 * np.pi**2)
SPEEDS = {"plain": [20, 90, 80, 30, 20], "go_around": [20, 90, 80, 30, 90, 30, 20]}


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    phm = Phm(folder / "home")
    for name, speeds in SPEEDS.items():
        n1 = np.convolve(np.repeat(speeds, 300), np.full(10, 0.1), "valid")
        t_s = np.arange(len(n1))
        height = np.interp(t_s, [320, 700, len(n1) - 700, len(n1) - 320], [0, 9000, 9000, 0])
        columns = {
            "time_s": t_s,
            "n1_pct": n1,
            "altitude_ft": height,
            "on_ground": 1 * (height == 0),
        }
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
        phm("add", "flights", folder / f"{name}.csv", "--aircraft", "A")
    demo_cracks.add(phm.home, folder)
    flights, cracks = (
        (raw_samples, resampled_samples, engine_usage),
        (crack_rates, crack_fits, crack_lives),
    )
    publish(fit(phm, (*flights, *cracks)))
    return phm


def test_given_constants_need_no_home(phm, tmp_path):
    assert f"{round(LIFE_AT_100_MPA)}" in phm("crack-life", *FLAGS, "--stress-range-mpa", 100).out
    (tmp_path / "s.csv").write_text("time_s,stress_mpa\n0,60\n1,100\n2,0\n3,70\n4,20\n")
    answer = phm_platform.connect(phm.folder).crack_life(**PART, spectrum=tmp_path / "s.csv")
    assert answer.lives["life"].item() == pytest.approx(LIFE_AT_100_MPA / (1 + 0.5**4))
    assert answer.unit == "passes" and "Load interaction is ignored" in answer._repr_html_()
    assert not phm.folder.exists()


def test_a_go_around_adds_its_cycle(fleet):
    used = dict(fleet.rows("SELECT flight_id, equivalent_cycles FROM engine_usage"))
    assert sorted(used.values()) == pytest.approx([0.81**3, 0.81**3 + 0.72**3], rel=1e-4)


def test_the_demos_go_arounds_use_more_life_than_a_plain_flight(demo):
    [(*_, is_found)] = demo_cracks.compare_usage(demo.home, Fleet(n_flights=DEMO_FLIGHTS))
    assert is_found


def test_an_engines_life_is_that_of_its_average_flight(fleet):
    answer = phm_platform.connect(fleet.folder).crack_life(
        **PART, engine="A-1", full_speed_stress_mpa=100
    )
    [row] = answer.summary.itertuples()
    assert row.life_median == pytest.approx(LIFE_AT_100_MPA / (0.81**4 + 0.72**4 / 2), rel=1e-4)
    assert row.inspection_interval == row.life_median // 2


def test_the_demos_command_gives_flights_with_the_specimens_scatter(fleet):
    output = fleet("crack-life", "--engine", "A-1", *demo_cracks._PART.split())
    assert "flights 5 %" in output.out and "N1 reached 90.0 %" in output.err
    _, _, final_mm, n, low, median, high, interval, _ = output.out.splitlines()[-1].split()
    k_max = 0.81 * 250 * 1.05 * 1.08 / np.sqrt(2.464) * np.sqrt(np.pi * float(final_mm) / 1000)
    assert k_max == pytest.approx(25, rel=1e-4) and n == "12"
    assert 2 * int(interval) <= int(low) < int(median) < int(high)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([*FLAGS, "--engine", "B", "--full-speed-stress-mpa", 9], "that have one: A-1."),
        ([*FLAGS, "--engine", "A-1"], "needs --full-speed-stress-mpa"),
        ([*FLAGS, "--engine", "A-1", "--load-ratio", 0.1], "leave out --load-ratio"),
        (["--engine", "A-1", "--full-speed-stress-mpa", 99], "give --from-mm"),
        (FLAGS[2:], "both --paris-c and --paris-m"),
        ([*FLAGS, "--model", "walker"], "take no --model"),
        (FLAGS, "needs --stress-range-mpa"),
    ],
)
def test_an_incomplete_question_is_refused(fleet, flags, message):
    assert message in fleet("crack-life", *flags, status=2).err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("load\n1\n2\n", "needs a column stress_mpa"),
        ("stress\n1\n2\n", "no known unit"),
        ("t,stress_mpa\n0,1\n1,\n2,5\n", "row 2 has no stress"),
        ("stress_mpa\n-1\n-20\n", "no cycle that opens"),
    ],
)
def test_a_faulty_spectrum_is_refused(phm, tmp_path, content, message):
    (tmp_path / "s.csv").write_text(content)
    assert message in phm("crack-life", *FLAGS, "--spectrum", tmp_path / "s.csv", status=2).err
