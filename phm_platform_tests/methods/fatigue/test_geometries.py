"""Each solution against figures that do not come from its own formula, where there are any."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from phm_platform.errors import InputError
from phm_platform.methods.fatigue import Loading


def factor(geometry, length_mm, **sizes):
    k_max = Loading(geometry, 0, stress_range_mpa=1, **sizes).k_max(length_mm)
    return k_max / np.sqrt(np.pi * np.asarray(length_mm) / 1000)


def test_an_edge_crack_agrees_with_the_handbooks_polynomial():
    """Below a tenth of the width the two fits part by up to 1.2 %, each claiming 0.5 %."""
    shares = np.linspace(0.1, 0.6, 30)
    expected = polyval(shares, [1.122, -0.231, 10.55, -21.71, 30.382])
    np.testing.assert_allclose(factor("edge", 50 * shares, width_mm=50), expected, rtol=0.01)
    assert factor("edge", 5, width_mm=50) == pytest.approx(1.196, abs=5e-4)  # as in code_aster
    assert factor("edge", 3) == pytest.approx(1.122)


def test_a_crack_at_a_hole_agrees_with_the_fit_to_tweed_and_rooke():
    lengths = np.geomspace(0.01, 20, 30)
    terms = [3.3645, -7.209304, 8.230965, -3.500286, -2.923363, 4.306705, -1.56211]
    expected = polyval(lengths / (1 + lengths), terms)
    np.testing.assert_allclose(factor("hole", lengths, hole_diameter_mm=2), expected, rtol=0.01)


@pytest.mark.parametrize(("diameter", "howland"), [(1, 3.03), (2, 3.14), (3, 3.36), (4, 3.74)])
def test_a_tiny_crack_at_a_hole_feels_howlands_stress(diameter, howland):
    found = factor("hole", 1e-6, hole_diameter_mm=diameter, width_mm=10)
    assert found == pytest.approx(1.122 * howland, rel=0.01)


def test_part_through_cracks_give_the_values_that_easigrow_lists():
    """Its values are at the deepest point, or half-way round a corner; the rest is the angle's."""
    assert factor("surface", 1, aspect_ratio=0.5) == pytest.approx(0.89596, rel=1e-4)
    assert factor("surface", 1) == pytest.approx(1.1 * 0.66254, rel=1e-4)
    off_axis = (1 - np.sqrt(0.5)) ** 3
    half_way = (
        factor("corner", 5, thickness_mm=10)
        / 1.18
        * (1 + 0.18 * off_axis)
        * (1 + 0.1175 * off_axis)
    )
    assert half_way == pytest.approx(0.724126, rel=1e-4)


@pytest.mark.parametrize("geometry", ["surface", "corner"])
def test_the_formulas_for_long_and_deep_cracks_meet_at_the_circle(geometry):
    plate = {"width_mm": 40, "thickness_mm": 10}
    long, deep = (factor(geometry, [1, 4, 8], aspect_ratio=r, **plate) for r in (1, 1 + 1e-9))
    np.testing.assert_allclose(long, deep, rtol=0.003)
    assert (long > factor(geometry, [1, 4, 8], thickness_mm=10) * 0.998).all()


@pytest.mark.parametrize(
    ("geometry", "sizes", "longest"),
    [
        ("edge", {"width_mm": 50}, 40),
        ("surface", {"width_mm": 50, "thickness_mm": 10}, 8),
        ("surface", {"width_mm": 50, "aspect_ratio": 0.4}, 5),
        ("corner", {"width_mm": 10, "thickness_mm": 10}, 5),
        ("hole", {"width_mm": 50, "hole_diameter_mm": 10}, 14),
    ],
)
def test_no_formula_is_used_beyond_its_range(geometry, sizes, longest):
    assert np.isfinite(factor(geometry, [longest, longest + 0.01], **sizes)).tolist() == [1, 0]


def test_shapes_beyond_the_range_are_refused():
    with pytest.raises(InputError, match=r"from 0\.2 to 2"):
        factor("corner", 1, aspect_ratio=0.1)
    with pytest.raises(InputError, match="hole of up to"):
        factor("hole", 1, hole_diameter_mm=5, width_mm=10)
