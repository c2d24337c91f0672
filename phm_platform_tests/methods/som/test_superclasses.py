import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import f_oneway

from phm_platform.methods.som import (
    RelationalMap,
    SelfOrganizingMap,
    find_superclasses,
    one_way_anova,
)

TRUTH = np.repeat([0, 1, 2], [60, 40, 20])
BLOBS = 10 * np.eye(3)[TRUTH] + np.random.default_rng(0).normal(size=(120, 3))


@pytest.mark.parametrize("method", ["ward", "kmeans"])
def test_blobs_are_found_largest_first_on_numeric_and_relational_maps(method):
    numeric = SelfOrganizingMap((5, 5)).fit(BLOBS)
    relational = RelationalMap((5, 5)).fit(cdist(BLOBS, BLOBS, "sqeuclidean"))
    for som in (numeric, relational):
        classes = find_superclasses(som, method=method)
        np.testing.assert_array_equal(classes.of_unit[som.labels_], TRUTH)
        assert classes.inertia_curve[-2] < 0.8 <= classes.inertia_curve[-1]


def test_the_explained_share_is_between_over_total_sum_of_squares():
    som = SelfOrganizingMap((5, 5)).fit(BLOBS)
    classes = find_superclasses(som, n_classes=2)
    groups = [som.prototypes_[classes.of_unit == number] for number in range(classes.n_classes)]
    within = sum(((group - group.mean(axis=0)) ** 2).sum() for group in groups)
    total = ((som.prototypes_ - som.prototypes_.mean(axis=0)) ** 2).sum()
    assert len(groups) == 2
    assert classes.explained == pytest.approx(1 - within / total)


def test_classes_without_items_are_absorbed():
    som = SelfOrganizingMap((1, 9)).fit([[0.0], [10.0]])
    classes = find_superclasses(som, n_classes=20)
    assert classes.n_classes == 2
    assert classes.of_unit[0] != classes.of_unit[-1]


@pytest.mark.parametrize("shape", [(1, 1), (3, 3)])
def test_identical_items_make_one_class(shape):
    assert find_superclasses(SelfOrganizingMap(shape).fit(np.ones((5, 2)))).n_classes == 1


def test_anova_agrees_with_scipy_and_skips_missing_values():
    values = np.random.default_rng(1).normal(1e6 + 0.3 * TRUTH)
    expected = f_oneway(*(values[number == TRUTH] for number in range(3)))
    anova = one_way_anova(np.r_[values, np.nan], np.r_[TRUTH, 3])
    assert (anova.f_statistic, anova.p_value) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("values", "classes"), [([], []), ([1, 2], [0, 0]), ([1, 2], [0, 1]), ([5, 5, 5], [0, 0, 1])]
)
def test_an_undefined_anova_is_missing(values, classes):
    assert np.isnan(one_way_anova(values, classes).p_value)


def test_every_unit_ends_in_the_class_with_the_nearest_centre():
    som = SelfOrganizingMap((10, 10)).fit(np.random.default_rng(0).normal(size=(300, 3)))
    classes = find_superclasses(som, n_classes=5)
    centres = [som.prototypes_[classes.of_unit == number].mean(axis=0) for number in range(5)]
    np.testing.assert_array_equal(cdist(som.prototypes_, centres).argmin(axis=1), classes.of_unit)
    assert classes.explained > classes.inertia_curve[-1]
