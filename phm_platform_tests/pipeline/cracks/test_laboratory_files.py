"""Files as test machines log them. The truth of each is m = 3, C = 1e-11 and 665,029 cycles."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import phm_platform
from phm_platform.pipeline.intake.cracks.headers import recognise, stated_size
from phm_platform.readers.units import split_unit
from phm_platform.report.crack_warnings import crack_warnings
from phm_platform_tests.conftest import Phm
from phm_platform_tests.pipeline.cracks.labs import fit

CASES = Path(__file__).parents[2] / "cases" / "cracks"
SIZE = {"geometry": "ct", "width_mm": 50, "thickness_mm": 10}
COMPACT = SIZE | {"max_load_kn": 5, "load_ratio": 0.1}
PLAIN, SHED = (pd.read_csv(CASES / name) for name in ("c0_plain.csv", "c5_load_shed.csv"))
N, A = PLAIN.to_numpy().T
SHED_N, SHED_A, SHED_KN = SHED.to_numpy().T
JITTER = 1 + np.random.default_rng(0).normal(0, 0.003, (2, len(N)))
ROWS = np.arange(len(N))


def text(columns):
    return pd.DataFrame(columns).to_csv(index=False)


def plain(**more):
    return text({"N": N, "a_mm": A} | more)


def shed(more):
    return text({"N": SHED_N, "a_mm": SHED_A} | more)


ABOVE = "# Test 12, started 2024-03-01\n# W=50mm B = 1 cm\n# Pmax (N): 5000\n# R = 0.1\n"
VARIANTS = {
    "comments": (ABOVE + plain(), {"geometry": "ct"}),
    "jitter": (plain(Pmax_N=5000 * JITTER[0], Pmin_N=500 * JITTER[1]), SIZE),
    "warm": (plain(temperature=20 + ROWS % 3 / 2), COMPACT),
    "range": (shed({"Load range (lbf)": SHED_KN * 0.9 * 224.809}), SIZE | {"load_ratio": 0.1}),
    "mean": (shed({"Mean load (kN)": 0.55 * SHED_KN, "Load amplitude (kN)": 0.45 * SHED_KN}), SIZE),
    "unitless": (shed({"Load": 7 * SHED_KN}), COMPACT),
    "rising_ratio": (shed({"R": 1 - 0.9 * SHED_KN / 5}), SIZE | {"max_load_kn": 5}),
    "one_face_lost": (
        text(
            {
                "N": N,
                "a left (mm)": A + 0.4,
                "a right (mm)": np.where(ROWS % 4 == 1, np.nan, A - 0.4),
            }
        ),
        COMPACT,
    ),
    "faces": (text({"N": N, "aFront (mm)": A + 0.4, "a back face (mm)": A - 0.4}), COMPACT),
    "status": (
        text(
            {"N": N, "a_mm": A + 0.7 * (ROWS == 5), "State": np.where(ROWS == 5, "Invalid", "OK")}
        ),
        COMPACT,
    ),
    "own_mean": (text({"N": N, "a1_mm": A + 1, "a2_mm": A - 1, "a avg (mm)": A}), COMPACT),
    "rejected": (text({"N": N, "a_mm": A + 0.7 * (ROWS == 5), "Valid?": 1 * (ROWS != 5)}), COMPACT),
}
FLAGS = {
    "c2_logged_ratio": SIZE | {"max_load_kn": 5},
    "c4_machine_rates": {"load_ratio": 0.1},
    "c8_short_table": {},
}
NAMES = [path.stem for path in sorted(CASES.iterdir())] + list(VARIANTS)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("laboratory")
    files = {path: FLAGS.get(path.stem, COMPACT) for path in CASES.iterdir()}
    delta_k = np.geomspace(3, 40, 12)
    doubtful = {
        "paused": (text({"N": N + 400_000 * (ROWS > 9), "a_mm": A}), COMPACT),
        "cloud": (text({"dK_MPa_sqrt_m": delta_k, "rate_m": 1e-8 * 9.0 ** (ROWS[:12] % 3)}), {}),
    }
    for name, (content, flags) in (VARIANTS | doubtful).items():
        (folder / f"{name}.csv").write_text(content)
        files[folder / f"{name}.csv"] = flags
    phm = Phm(folder / "home")
    for path, flags in files.items():
        assert not phm_platform.connect(phm.folder).add_cracks(path, **flags).rejected
    return fit(phm)


@pytest.mark.parametrize("name", NAMES)
def test_each_file_is_one_specimen_with_the_true_constants_and_life(store, name):
    [(m, c, observed, predicted)] = store.execute(
        "SELECT paris_m, paris_c, observed_cycles, paris_cycles FROM crack_fits "
        "LEFT JOIN crack_lives USING (specimen_id) WHERE group_id = ?",
        [name],
    )
    assert m == pytest.approx(3, abs=0.05 if "dense" in name else 0.005)
    assert c * 12**m == pytest.approx(1e-11 * 12**3, rel=0.01)
    if name not in ("c4_machine_rates", "c8_short_table"):
        assert predicted == pytest.approx(observed, rel=0.01)
        assert observed in (SHED_N[-1], pytest.approx(665_029, rel=0.001))


def test_points_that_the_machine_rejects_are_flagged(store):
    query = (
        "SELECT delta_k_low, delta_k_high, n_points, n_flagged FROM crack_fits WHERE group_id = ?"
    )
    assert store.execute(query, ["c4_machine_rates"]) == [pytest.approx((10, 26, 9, 2), rel=1e-5)]


def test_only_doubtful_fits_are_warned_of(store):
    no_window, far = crack_warnings(store)
    assert "found for cloud:" in no_window
    assert "observed one for paused (" in far and "), " not in far


@pytest.mark.parametrize(
    ("content", "flags", "reason"),
    [
        (
            (CASES / "c4_machine_rates.csv").read_text(),
            {"delta_k_unit": "MPa-sqrt-m"},
            "contradicts",
        ),
        (ABOVE + plain(), COMPACT | {"width_mm": 40}, "gives 50 for t, against --width-mm 40"),
        (shed({"Pmax (kN)": SHED_KN}), COMPACT | {"max_load_kn": 6}, "against --max-load-kn 6"),
        (plain(Pmax_N=5000, Pmin_N=2500), COMPACT, "against --load-ratio 0.1"),
        (plain().replace("a_mm", "a (kN)"), COMPACT | {"length_unit": "mm"}, "not convert to mm"),
        (plain(Validity="Invalid"), COMPACT, "every row as invalid"),
    ],
    ids=range(6),
)
def test_a_file_that_contradicts_a_flag_is_refused(phm, tmp_path, content, flags, reason):
    (tmp_path / "t.csv").write_text(content)
    [said] = (
        phm_platform.connect(phm.folder).add_cracks(tmp_path / "t.csv", **flags).rejected.values()
    )
    assert reason in said


@pytest.mark.parametrize(
    ("role", "size", "headers"),
    [
        ("cycles", 1e3, "Cycles (x1000)|N x 10^3|N\u00d710⁻³|N*1e-3|Kilocycles|Cycles (1000s)"),
        ("cycles", 1e3, "Cycles (thousands)|N (x10^3 cycles)|Cycles in 1000|N_kcycles"),
        ("cycles", 1e6, "N (10^6)|Mcycles|Cycles (millions)"),
        ("cycles", 0.5, "Reversals|Axial Count (segments)"),
        ("delta_k", 1, "dK_MPa_m05|DeltaK (MN m^-3/2)|dK (MPa·m^½)|dK (MPa m1/2)"),
        ("delta_k", 1000**-0.5, "dK (N/mm^3/2)|ΔK [MPa√mm]"),
        ("rate", 1e-9, "da/dN (10^-6 mm/cycle)|da/dN x 10^9 (m/cycle)|da/dN (nm/cyc)"),
    ],
)
def test_headers_are_read_with_their_units_and_factors(role, size, headers):
    for name, unit in map(split_unit, headers.split("|")):
        assert recognise(name, unit) == role, name
        assert stated_size(name, unit, role) == pytest.approx(size), name
