import subprocess
import sys

import numpy as np
import pint
import pytest

from phm_platform.errors import InputError
from phm_platform.readers import Channel, map_channels
from phm_platform.readers.units import _COMMON, conversion
from phm_platform_tests.readers.test_cases import CASES

IN_PINT = {"N m": "N*m", "Nm": "N*m", "ft·lb": "ft*lbf", "kt": "knot", "FL": "hectofoot"}


def test_the_listed_units_convert_as_pint_does():
    registry = pint.UnitRegistry()
    for target in ("degC", "kg/h", "l/h", "deg", "kPa", "N m", "in/s", "ft", "kt", "s"):
        for unit in (spellings.split()[0] for spellings in _COMMON[target]):
            scale, offset = conversion(unit, target)
            expected = registry.Quantity(7.0, IN_PINT.get(unit, unit)).m_as(
                IN_PINT.get(target, target)
            )
            assert 7 * scale + offset == pytest.approx(expected, rel=1e-6), unit


@pytest.mark.parametrize(
    ("unit", "target", "scale"),
    [
        ("in-Hg", "kPa", 3.386389),
        ("kg s-1", "kg/h", 3600),
        ("KG/SEC", "lb/h", 7936.641),
        ("l/min", "l/h", 60),
        ("imp gal/h", "l/h", 4.54609),
        ("KRPM", "rpm", 1000),
        ("Hz", "rpm", 60),
        ("rad/s", "rpm", 9.549297),
        ("daN.m", "N m", 10),
        ("kg/cm2", "kPa", 98.0665),
        ("kN/mm^1.5", "MPa sqrt(m)", 31.62278),
        ("ksi√in", "MPa sqrt(m)", 1.098843),
        ("lb", "kN", 0.004448222),
        ("mm/kcycle", "m/cycle", 1e-6),
    ],
)
def test_any_spelling_converts(unit, target, scale):
    assert conversion(unit, target) == pytest.approx((scale, 0), rel=1e-6)


@pytest.mark.parametrize(
    ("unit", "target"),
    [("mm", "m/cycle"), ("deg", "%"), ("9**9**9", "m"), ("m^9/0", "m"), ("", "m")],
)
def test_another_dimension_does_not(unit, target):
    assert conversion(unit, target) is None


@pytest.mark.parametrize(
    ("name", "unit", "kpa"),
    [("MAP", "psia", 137.9), ("MAP", "psig", 239.2), ("OIP", "psig", 137.9), ("OIP", "psia", 36.6)],
)
def test_gauge_and_absolute_pressures_differ(name, unit, kpa):
    found = map_channels([Channel(name, unit, np.zeros(1), np.array([20.0]))])
    assert found.channels[0].values() == pytest.approx([kpa], abs=0.05)
    assert ("standard atmosphere" in found.notes[0]) == (kpa != 137.9)


def test_a_column_cannot_be_both(table):
    with pytest.raises(InputError, match="both 'psig' and 'psia'"):
        table("time,MAP (psig)\ns,psia\n0,1\n1,2\n")


def test_a_row_of_strange_units_is_not_the_header(table):
    assert list(table("time,N1,EGT,FF\nsec,pourcent,Grad,kilos\n0,1,2,3\n").frame)[1] == "N1"


def test_everyday_files_do_not_load_pint():
    paths = [str(path) for path in CASES.glob("*.*") if path.name != "bench_krpm.csv"]
    program = "import sys, phm_platform as p; p.connect('none').inspect(sys.argv[1:]); "
    program += "sys.exit('pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program, *paths], check=False).returncode == 0
