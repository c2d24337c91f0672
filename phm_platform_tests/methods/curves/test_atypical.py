import numpy as np
import pytest

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.curves import (
    AtypicalCurveDetector,
    MapRecipe,
    PhaseLabeller,
    Transient,
    fit_tube,
    leads_over_siblings,
)
from phm_platform_tests.methods.curves.moves import move

LEVELS = np.repeat(np.arange(101.0)[:, None], 30, axis=1)


def test_a_tube_is_the_pointwise_quantiles_of_the_known_values():
    generator = np.random.default_rng(0)
    curves = np.where(generator.random((60, 8)) < 0.2, np.nan, generator.normal(size=(60, 8)))
    curves[10:, 7] = np.nan
    tube = fit_tube(curves)
    expected = np.nanquantile(curves[:, :7], [0.05, 0.5, 0.95], axis=0)
    np.testing.assert_allclose([tube.low[:7], tube.median[:7], tube.high[:7]], expected)
    assert np.isnan(tube.low[7])
    with pytest.raises(NotEnoughDataError):
        fit_tube(curves[:19])


def test_a_departure_takes_ten_samples_in_a_row_strictly_outside():
    curves = np.full((5, 30), 50.0)
    curves[0, :9] = 200
    curves[1] = 95
    curves[2, :15], curves[2, 7] = 200, np.nan
    curves[3, 20:], curves[3, 24] = -4, -13
    curves[4, :12], curves[4, 15:25] = 100, 140
    found = fit_tube(LEVELS).find_departures(curves)
    assert list(found) == [3, 4]
    assert tuple(vars(found[3]).values()) == pytest.approx((20, 30, 24, -18, 9.9, 9.9 / 90))
    assert tuple(vars(found[4]).values()) == pytest.approx((15, 25, 15, 45, 45, 0.5))


def test_identical_curves_still_give_finite_scores():
    tube = fit_tube(np.ones((20, 12)))
    assert tube.find_departures(np.full((1, 12), 3.0))[0].score == 2


def test_an_engine_is_compared_with_the_median_of_the_others_that_run():
    speeds = np.array([[50, 50, 50], [52, 2, 2], [60, 60, 2], [90, 70, 2]], dtype=float)
    leads = leads_over_siblings(speeds, speeds)
    np.testing.assert_array_equal(leads[0], [-10, -15, np.nan])
    np.testing.assert_array_equal(leads[1], [-8, np.nan, np.nan])
    assert np.isnan(leads_over_siblings(speeds[:1], speeds[:1])).all()


def examine(n_usual, odd):
    """The odd transient's findings by tube, and the highest score of any usual one."""
    usual = [move(25, 90, seed=seed, weather_sd=40) for seed in range(n_usual)]
    one_class = MapRecipe((2, 2), n_restarts=1, n_classes=1)
    labeller = PhaseLabeller(one_class, one_class).fit(usual)
    fitted = AtypicalCurveDetector().fit(usual, labeller.windows(usual, labeller.label(usual)))
    detector = AtypicalCurveDetector.from_arrays(fitted.to_arrays())
    examined = [odd, *usual]
    findings = detector.find(examined, labeller.windows(examined, labeller.label(examined)))
    highest = max((found.departure.score for found in findings if found.row), default=0)
    return {(f.variable, f.comparison): f for f in findings if f.row == 0}, highest


def test_an_overshoot_is_placed_and_sized():
    findings, highest = examine(40, move(25, 90, seed=999, fan_bump=9))
    assert set(findings) == {("reference", name) for name in ("class", "siblings", "shape")}
    found = findings["reference", "siblings"]
    assert found.window_start + np.array([found.departure.start, found.departure.end]) == (
        pytest.approx([55, 70])
    )
    assert found.departure.excess == pytest.approx(9, abs=1)
    assert found.departure.score > 5 * highest


def test_heat_that_the_weather_hides_leaves_the_response_tube():
    findings, highest = examine(120, move(25, 90, seed=999, heat_bump=30))
    assert set(findings) == {("follower", "response"), ("follower", "siblings")}
    assert findings["follower", "response"].departure.score > 5 * highest


def test_a_small_class_is_still_compared_with_its_siblings():
    findings, _ = examine(3, move(25, 90, seed=999, fan_bump=-9))
    assert set(findings) == {("reference", "siblings")}
    assert findings["reference", "siblings"].departure.excess < -8


@pytest.mark.parametrize("rate_hz", [1, 4])
def test_an_overshoot_within_the_usual_levels_leaves_the_tube_of_its_neighbours(rate_hz):
    t = np.arange(0, 120, 1 / rate_hz)
    generator = np.random.default_rng(0)

    def rise(top, bump=0):
        fan = np.interp(t, [40, 50], [22, top]) + bump * ((t >= 55) & (t < 70))
        return Transient("A", 41 * rate_hz, 51 * rate_hz, fan + generator.normal(0, 0.1, t.size))

    fleet = [rise(80, bump=6), *map(rise, generator.uniform(60, 100, 300))]
    labeller = PhaseLabeller(MapRecipe((2, 2), n_restarts=1, n_classes=1), rate_hz=rate_hz)
    windows = labeller.windows(fleet, labeller.fit(fleet).label(fleet))
    detector = AtypicalCurveDetector(rate_hz=rate_hz).fit(fleet, windows)
    findings = AtypicalCurveDetector.from_arrays(detector.to_arrays()).find(fleet, windows)
    [found] = [each for each in findings if each.row == 0 or each.comparison == "shape"]
    assert (found.row, found.comparison) == (0, "shape")
    assert 55 <= (found.window_start + found.departure.peak) / rate_hz < 70
    assert (found.window_start + found.departure.end) / rate_hz == pytest.approx(70, abs=1)
    assert (found.value, found.departure.excess) == pytest.approx((86, 5), abs=0.7)


def test_a_departure_that_is_common_in_its_class_scores_about_one():
    def highest(n_hot):
        fleet = [move(25, 90, seed=seed, heat_bump=80 * (seed < n_hot)) for seed in range(400)]
        one_class = MapRecipe((2, 2), n_restarts=1, n_classes=1)
        labeller = PhaseLabeller(one_class, one_class).fit(fleet)
        windows = labeller.windows(fleet, labeller.label(fleet))
        findings = AtypicalCurveDetector().fit(fleet, windows).find(fleet, windows)
        return max(each.departure.score for each in findings)

    assert highest(3) > 10
    assert 1 <= highest(16) < 1.5
