"""Every public function and estimator takes input, learns and is stored by the same rules.

Each package lists working calls as ``CALLS`` in its ``calls.py``. The rules vary their arguments.
"""

import dataclasses
import inspect
import io
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from phm_platform import methods
from phm_platform.errors import InputError, NotFittedError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.storage import Stored
from phm_platform.methods.monitoring import budgets, training
from phm_platform_tests.methods.examples import assert_same

REFUSED = "refused"
PACKAGES = sorted(
    path.parent.name
    for path in Path(methods.__file__).parent.glob("*/__init__.py")
    if path.parent.name != "common"
)


def calls_of(package):
    if not (Path(__file__).parent / package / "calls.py").exists():
        return []
    return import_module(f"{__package__}.{package}.calls").CALLS


def outcome(call, step, /, **changes):
    try:
        return call.changed(step, **changes)
    except InputError:
        return REFUSED


def assert_alike(one, other, what):
    assert (one is REFUSED) == (other is REFUSED), f"{what}: only one of the two is refused"
    try:
        assert_same(one, other)
    except AssertionError as error:
        raise AssertionError(f"{what}: {error}") from error


def arrays_of(step):
    """Each numeric array among the arguments, with a function that puts another in its place."""

    def search(value, put):
        if isinstance(value, np.ndarray | pd.DataFrame):
            if value.size and np.asarray(value).dtype.kind in "fiub":
                yield value, put
        elif type(value) in (list, tuple) and value:
            yield from search(value[0], lambda new: put(type(value)([new, *value[1:]])))
        elif isinstance(value, dict) and value:
            key = next(iter(value))
            yield from search(value[key], lambda new: put(value | {key: new}))

    for name, value in step.arguments.items():
        for array, put in search(value, lambda new, name=name: {name: new}):
            yield name, array, put


def masks_and_pandas_na_are_missing(call, step):
    for name, array, put in arrays_of(step):
        hidden = np.arange(array.size).reshape(array.shape) == array.size // 2
        if isinstance(array, pd.DataFrame):
            gappy = array.astype(float).mask(hidden)
            forms = {"pd.NA": gappy.astype("Float64")}
        else:
            gappy = np.where(hidden, np.nan, array)
            forms = {"a mask": np.ma.array(array, mask=hidden)}
            if array.ndim <= 2:
                forms["pd.NA"] = (pd.Series, pd.DataFrame)[array.ndim - 1](gappy, dtype="Float64")
        expected = outcome(call, step, **put(gappy))
        for form, value in forms.items():
            assert_alike(expected, outcome(call, step, **put(value)), f"NaN and {form} in {name}")


def a_series_is_read_by_position(call, step):
    for name, array, put in arrays_of(step):
        if array.ndim == 1:
            series = pd.Series(array, index=np.arange(len(array))[::-1] + 7)
            assert_alike(call.result, outcome(call, step, **put(series)), f"a Series as {name}")


def times_are_converted_or_refused(call, step):
    for name, array, put in arrays_of(step):
        if array.ndim == 1 and array.dtype.kind == "f" and not (np.abs(array) > 1e9).any():
            durations = pd.to_timedelta(np.round(array * 1000), unit="ms")
            for times in (durations, pd.Timestamp("2024-03-01") + durations):
                coarse, fine = (outcome(call, step, **put(times.as_unit(u))) for u in ("ms", "ns"))
                assert_alike(coarse, fine, f"{times.dtype} as {name}, in ms and in ns")


def columns_are_matched_by_name(call, step):
    known = [set(a) for s in step.steps[:-1] for _, a, _ in arrays_of(s) if hasattr(a, "columns")]
    for name, array, put in arrays_of(step):
        if isinstance(array, pd.DataFrame):
            if set(array) in known:
                turned = outcome(call, step, **put(array.iloc[:, ::-1]))
                assert_alike(call.result, turned, f"the columns of {name} in two orders")
            known.append(set(array))


def counts_are_whole(call, step):
    for name, parameter in inspect.signature(step.function).parameters.items():
        kind = inspect.formatannotation(parameter.annotation).strip("'")
        if name == "random_state" or not re.fullmatch(r"(int|tuple\[int, int\])( \| None)?", kind):
            continue
        given = step.arguments.get(name, parameter.default)
        if kind.startswith("tuple"):
            fraction, whole = (2.5, 2), given and tuple(map(float, given))
        else:
            fraction, whole = (given or 2) + 0.5, given and float(given)
        assert outcome(call, step, **{name: fraction}) is REFUSED, f"{name}={fraction} is accepted"
        if whole and (found := outcome(call, step, **{name: whole})) is not REFUSED:
            assert_alike(call.result, found, f"{name}={given} and {whole}")


def estimators_follow_scikit_learn(call, step):
    if not step.before or not hasattr(model := step.before.result, "fit"):
        return
    from sklearn.base import clone
    from sklearn.utils.validation import check_is_fitted

    assert isinstance(model, Estimator)
    fresh = clone(model)
    assert_same(fresh.get_params(), model.get_params())
    if step.target == "fit":
        check_is_fitted(step.result)
        assert_same(step.result.get_params(), model.get_params())
        assert_same(step.on(step.result), step.result)  # a second fit starts afresh
    elif step.before.target == "fit":
        with pytest.raises(NotFittedError):
            step.on(fresh)


def models_are_stored_whole(call, step):
    if not step.before or not hasattr(model := step.before.result, "to_arrays"):
        return
    assert isinstance(model, Stored)
    if step.target != "fit":
        np.savez(file := io.BytesIO(), allow_pickle=False, **model.to_arrays())
        loaded = type(model).from_arrays(dict(np.load(io.BytesIO(file.getvalue()))))
        assert_same(model, loaded)
        assert_same(step.result, step.on(loaded))


RULES = [
    masks_and_pandas_na_are_missing,
    a_series_is_read_by_position,
    times_are_converted_or_refused,
    columns_are_matched_by_name,
    counts_are_whole,
    estimators_follow_scikit_learn,
    models_are_stored_whole,
]


def cases():
    """Each call, with those of its steps that no call before it has."""
    seen = set()
    for package in PACKAGES:
        for call in calls_of(package):
            steps = [step for step in call.steps if step not in seen]
            seen.update(steps)
            yield pytest.param(call, steps, id=f"{package}.{call.name}")


@pytest.fixture
def short_training(monkeypatch):
    """A monitor is fitted for each variation, also uncompiled. No rule depends on its quality."""
    monkeypatch.setattr(training, "_HEALTHY_FLIGHTS", 2000)
    monkeypatch.setattr(training, "_N_FAULTS", dict.fromkeys(training._N_FAULTS, 20))
    monkeypatch.setattr(budgets, "_RESAMPLED_FLIGHTS", 5000)


@pytest.mark.usefixtures("short_training")
@pytest.mark.parametrize(("call", "steps"), list(cases()))
def test_a_public_call_follows_the_rules(call, steps, subtests):
    assert call.result is not REFUSED
    for rule in RULES:
        with subtests.test(rule.__name__):
            for step in steps:
                rule(call, step)


def public_callables(package):
    """Functions, constructors that do more than hold fields, and methods that take arguments."""
    module = import_module(f"phm_platform.methods.{package}")
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.isfunction(value):
            yield name, value
        elif inspect.isclass(value) and not issubclass(value, Exception):
            is_record = dataclasses.is_dataclass(value) or issubclass(value, tuple)
            if not is_record or hasattr(value, "__post_init__"):
                yield name, value
            for member, method in inspect.getmembers(value, inspect.isroutine):
                function = getattr(method, "__func__", method)
                is_own = f".methods.{package}." in (getattr(function, "__module__", None) or "")
                takes_arguments = is_own and set(inspect.signature(method).parameters) - {"self"}
                if takes_arguments and not member.startswith("_"):
                    yield f"{name}.{member}", function


@pytest.mark.parametrize("package", PACKAGES)
def test_no_public_callable_is_left_unlisted(package):
    called = [step.function for call in calls_of(package) for step in call.steps]
    listed = [getattr(function, "__func__", function) for function in called]
    assert [name for name, each in public_callables(package) if each not in listed] == []
