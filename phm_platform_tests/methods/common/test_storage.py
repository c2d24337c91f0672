import numpy as np
import pandas as pd
import pytest

from phm_platform.errors import InputError
from phm_platform.methods.fusion import NaiveBayes
from phm_platform.methods.som import Grid, SelfOrganizingMap
from phm_platform_tests.methods.examples import assert_same


@pytest.fixture
def model():
    return NaiveBayes([0.9, 0.1]).fit(np.eye(2), ["healthy", "bleed leak"])


def test_attributes_of_every_kind_come_back_with_their_types(model, tmp_path):
    kept = [
        *(None, True, 2**70, float("nan"), "é", np.float32(1.5), range(1, 9, 2), (1, [2]), {3}),
        {("A1", 2): np.eye(2)},
        np.array([["a", None]], dtype=object),
        pd.DataFrame({"n1": [1.5], "state": ["run"]}, pd.Index([7], name="cycle")),
        Grid((2, 3), "torus"),
    ]
    model.kept_ = kept
    np.savez(tmp_path / "model.npz", allow_pickle=False, **model.to_arrays(), mine=np.zeros(1))
    loaded = NaiveBayes.from_arrays(dict(np.load(tmp_path / "model.npz")))
    assert_same(model, loaded)
    assert list(map(type, loaded.kept_)) == list(map(type, kept))
    pd.testing.assert_frame_equal(loaded.kept_[-2], kept[-2])


def test_what_cannot_be_stored_or_loaded_is_named(model):
    with pytest.raises(InputError, match="no SelfOrganizingMap"):
        SelfOrganizingMap.from_arrays(model.to_arrays())
    model.hook_ = print
    with pytest.raises(InputError, match="NaiveBayes/hook_"):
        model.to_arrays()


def test_the_arrays_of_the_first_format_still_load(model):
    first = {"classes": model.classes_, "prior": model.prior_, "theta": model.theta_}
    assert_same(NaiveBayes.from_arrays(first).scores(np.eye(2)), model.scores(np.eye(2)))
