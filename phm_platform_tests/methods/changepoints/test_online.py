import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from phm_platform.errors import InputError
from phm_platform.methods.changepoints import ChowDetector, segment
from phm_platform_tests.methods.changepoints import slow


def detect(detector, chunks, resume=False):
    results = []
    for chunk in chunks:
        results.append(detector.update(chunk))
        if resume:
            detector = ChowDetector.from_arrays(detector.to_arrays())
    results.append(detector.finish())
    return [pair for r in results for pair in zip(r.change_points, r.detected_at, strict=True)]


def slow_change_points(y, statistic, n_confirmations):
    mdl = slow.cost_table(y, "mdl1p", 5)
    tested = mdl if statistic == "published_mdl" else slow.cost_table(y, "rss", 5)
    found, start, end, streak = [], 0, 30, 0
    while end <= len(y):
        n, one, two = end - start, tested[start, end], (tested[start] + tested[:, end]).min()
        p_value = stats.f.sf((one - two) / 2 / (two / (n - 4)), 2, n - 4)
        streak = streak + 1 if p_value * (n - 9 if statistic == "corrected" else 1) < 0.001 else 0
        if streak == n_confirmations or (streak and end == len(y)):
            start = int((mdl[start] + mdl[:, end]).argmin())
            found.append(start)
            end, streak = start + 29, 0
        end += 1
    return found


@pytest.mark.parametrize(
    ("statistic", "n_confirmations"), [("corrected", 11), ("published", 1), ("published_mdl", 1)]
)
@pytest.mark.parametrize("seed", range(3))
def test_the_detector_follows_its_definition(statistic, n_confirmations, seed):
    y = np.repeat([10.0, 60, 50, 90], [70, 60, 64, 6]) + np.random.default_rng(seed).normal(
        size=200
    )
    found = detect(ChowDetector(statistic=statistic, n_confirmations=n_confirmations), [y])
    assert [point for point, _ in found] == slow_change_points(y, statistic, n_confirmations)
    assert all(seen > point for point, seen in found)


@given(y=slow.signals(), cuts=st.lists(st.integers(0, 400), max_size=30))
def test_chunking_and_resuming_change_nothing(y, cuts):
    whole = detect(ChowDetector(), [y])
    assert detect(ChowDetector(), np.split(y, sorted(cuts)), resume=True) == whole
    assert detect(ChowDetector(), y) == whole


def test_noise_and_exact_lines_stay_quiet():
    for y in [*np.random.default_rng(0).normal(size=(20, 300)), 1e6 + 0.1 * np.arange(300)]:
        assert detect(ChowDetector(), [y]) == []


@pytest.mark.parametrize("arguments", [{"alpha": 0}, {"window": 8}, {"statistic": "t"}])
def test_bad_settings_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        ChowDetector(**arguments)


def test_alpha_bounds_the_false_changes_of_one_window():
    def share_firing(statistic):
        windows = np.random.default_rng(0).normal(size=(2000, 30))
        detectors = (ChowDetector(0.05, n_confirmations=1, statistic=statistic) for _ in windows)
        return np.mean(
            [d.update(y).change_points.size for d, y in zip(detectors, windows, strict=True)]
        )

    assert 0.01 < share_firing("corrected") <= 0.05 < share_firing("published") / 4


def test_false_changes_in_long_noise_are_rare_unless_the_test_is_the_published_one():
    """Each sample brings a new window, so `alpha` does not bound the chance of any change."""
    series = np.random.default_rng(1).normal(size=(30, 1000))
    corrected, published = (
        np.mean(
            [segment(y, method="online", alpha=0.05, statistic=s).starts.size - 1 for y in series]
        )
        for s in ("corrected", "published")
    )
    assert corrected <= 0.2 and published >= 10
