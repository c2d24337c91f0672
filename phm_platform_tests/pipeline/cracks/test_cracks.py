import re

import numpy as np
import pandas as pd
import pytest

from phm_platform.client.demo import cracks as demo_cracks
from phm_platform.methods.fatigue.life import life_quantiles
from phm_platform_tests.conftest import Phm

PLATE = ["--geometry-factor", 1, "--stress-range-mpa", 100, "--from-mm", 2, "--to-mm", 8]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The demo's series, exact Walker curves at two load ratios, and a record too short to fit."""
    folder = tmp_path_factory.mktemp("cracks")
    phm = Phm(folder / "home")
    demo_cracks.add(phm.home, folder)
    curves = pd.DataFrame({"R": np.repeat([0, 0.5], 20), "dK": np.tile(np.geomspace(5, 40, 20), 2)})
    curves["dadN"] = 1e-11 * (curves["dK"] / np.sqrt(1 - curves["R"])) ** 4
    curves.loc[3, "dadN"] = 0
    curves.to_csv(folder / "exact.csv", index=False)
    phm("add", "cracks", folder / "exact.csv", "--delta-k-unit", "MPa√m", "--rate-unit", "m/cycle")
    (folder / "short.csv").write_text("N,a_mm\n0,5\n90,6\n")
    phm("add", "cracks", folder / "short.csv", *PLATE[:4], "--load-ratio", 0)
    phm.configure("[cracks]\nmax_regimes = 3\nbootstrap_resamples = 20\n")
    phm("run")
    return phm


def numbers_in_last_row(output):
    return [
        float(word) for word in output.out.splitlines()[-1].split() if re.fullmatch(r"[\d.]+", word)
    ]


def test_the_demo_finds_what_it_planted(lab):
    assert [is_found for *_, is_found in demo_cracks.compare(lab.home)] == [True] * 4


def test_transitions_come_with_intervals(lab):
    query = """
        SELECT count_if(if(regime = 2, 7, 18) BETWEEN start_delta_k_low AND start_delta_k_high),
            max(start_delta_k_high / start_delta_k_low)
        FROM crack_regimes WHERE regime > 1 AND specimen_id LIKE 'demo%'
    """
    [(n_covered, widest)] = lab.rows(query)
    assert n_covered >= 17 and widest < 1.2


def test_ready_rates_keep_their_invalid_points_and_give_their_law(lab):
    assert lab.rows("SELECT specimen_id, flag FROM crack_rates WHERE flag NOTNULL") == [
        ("exact-R0", "no_growth")
    ]
    fits = lab.rows("SELECT paris_m, paris_c FROM crack_fits WHERE group_id = 'exact' ORDER BY 2")
    np.testing.assert_allclose(fits, [[4, 1e-11], [4, 4e-11]])
    best = lab.frame(
        "FROM crack_laws JOIN crack_law_curves USING (group_id, law) "
        "WHERE group_id = 'exact' AND rank = 1 AND load_ratio = 0.5"
    )
    assert set(best["law"]) == {"walker"}
    np.testing.assert_allclose(best["da_dn"], 4e-11 * best["delta_k"] ** 4)


def test_a_specimen_too_short_to_fit_is_set_aside(lab):
    [(key, reason)] = lab.rows("SELECT key, reason FROM skipped_work WHERE stage = 'crack_fits'")
    assert key == "short" and "needs 3 points" in reason


def test_crack_life_repeats_the_tests_by_default(lab):
    output = lab("crack-life")
    lives = lab.frame("FROM crack_lives")["predicted_cycles"]
    assert numbers_in_last_row(output)[-3:] == pytest.approx(
        lives.quantile([0.05, 0.5, 0.95]), abs=1
    )
    assert "Left out 2 specimens" in output.err


@pytest.mark.parametrize(
    ("model", "ratio", "c"),
    [("regimes", 0, 1e-11), ("paris", 0.5, 4e-11), ("walker", 0.75, 16e-11)],
)
def test_crack_life_matches_the_closed_form(lab, model, ratio, c):
    output = lab(
        "crack-life", "--group", "exact", "--model", model, "--load-ratio", ratio, *PLATE, "--each"
    )
    expected = (1 / 0.002 - 1 / 0.008) / (c * 100**4 * np.pi**2)
    assert numbers_in_last_row(output)[-1] == pytest.approx(expected, abs=1)


def test_crack_life_runs_to_fracture_under_another_load(lab):
    flags = ["--specimen", "demo-panels-s01", "--toughness", 30, "--max-load-kn", 36]
    final_m = numbers_in_last_row(lab("crack-life", *flags))[2] / 1000
    k_max = 36_000 / (160 * 3) * np.sqrt(np.pi * final_m / np.cos(np.pi * final_m / 0.16))
    assert k_max == pytest.approx(30, rel=1e-4)


def test_a_law_says_when_its_effect_of_the_load_ratio_is_assumed(lab):
    def said(group, ratio):
        return lab(
            "crack-life", "--group", group, "--model", "forman", "--load-ratio", ratio, *PLATE
        ).err

    assert "assumed, not measured" in said("demo-panels", 0.4)
    assert "assumed" not in said("demo-panels", 0.1) + said("exact", 0.4)


def test_crack_life_is_infinite_below_a_threshold(lab):
    assert "infinite" in lab("crack-life", "--threshold", 8).out
    assert life_quantiles([1, 3, np.inf], [0.25, 0.5, 0.75]).tolist() == [2, 3, np.inf]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--group", "nothing"], "There are: demo-panels, exact."),
        (["--group", "exact", "--load-ratio", 0.3, *PLATE], "--model walker"),
        (["--group", "demo-panels", "--model", "walker"], "not among those"),
        (["--group", "demo-panels", "--to-mm", 500], "formula holds from"),
    ],
)
def test_crack_life_says_what_it_cannot_answer(lab, flags, message):
    assert message in lab("crack-life", *flags, status=2).err


def test_public_data_gives_the_published_figures(phm, reference_data):
    def add(name, flags):
        phm("add", "cracks", reference_data / "cracks" / name, *flags.split())

    add("virkler.csv", "--geometry mt --width-mm 152.4 --stress-range-mpa 48.28 --load-ratio 0.2")
    add(
        "ct/specimen_1.txt",
        "--geometry ct --width-mm 40 --thickness-mm 10 --max-load-kn 9.81 --load-ratio 0.1 "
        "--paris-window 30.17 57.89",
    )
    add("faa_dadn.csv", "--delta-k-unit ksi-sqrt-in --rate-unit in/cycle")
    phm("run")

    assert phm.rows("SELECT count(*) FROM crack_fits") == [(68 + 1 + 35,)]
    ratios = phm.frame("FROM crack_lives WHERE specimen_id LIKE 'virkler%'")["life_ratio"]
    assert len(ratios) == 68 and ratios.between(0.94, 1.06).all()
    [(exponent,)] = phm.rows("SELECT paris_m FROM crack_fits WHERE specimen_id = 'specimen_1'")
    assert exponent == pytest.approx(3.19, rel=0.05)
    ours = dict(phm.rows("SELECT group_id, rmse FROM crack_laws WHERE law = 'nasgro'"))
    for material, points in pd.read_csv(reference_data / "cracks/faa_dadn.csv").groupby("material"):
        errors = np.log10(points["dadN"] / points["dadN_nasgro"])
        assert ours[f"material {material}"] < np.sqrt((errors**2).mean())
