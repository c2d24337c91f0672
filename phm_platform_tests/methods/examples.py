"""Example calls, which each package lists in its ``calls.py`` for ``test_input_rules.py``."""

import copy
import dataclasses
import inspect
import warnings
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal


class Call:
    """A call that works: ``Call(pelt, y)``, or ``Call(Map, (2, 2)).then("fit", rows)``.

    Give small arrays as ndarrays (alone, or in a list or dict), and frames where names count.
    """

    def __init__(self, target, /, *args, **kwargs):
        self.target, self.args, self.kwargs, self.before = target, args, kwargs, None

    def then(self, method, /, *args, **kwargs):
        """A call of a method of what this call returns."""
        following = Call(method, *args, **kwargs)
        following.before = self
        return following

    @property
    def steps(self):
        return [*self.before.steps, self] if self.before else [self]

    @property
    def name(self):
        return f"{self.before.name}.{self.target}" if self.before else self.target.__name__

    @cached_property
    def function(self):
        return getattr(self.before.result, self.target) if self.before else self.target

    @cached_property
    def arguments(self):
        return inspect.signature(self.function).bind(*self.args, **self.kwargs).arguments

    @cached_property
    def result(self):
        return self.on(self.before and self.before.result)

    def on(self, subject, /, **changes):
        """Make the call on a copy of `subject`, with some arguments changed."""
        function = getattr(copy.deepcopy(subject), self.target) if self.before else self.target
        bound = inspect.signature(function).bind(*self.args, **self.kwargs)
        bound.apply_defaults()
        bound.arguments.update(changes)
        with warnings.catch_warnings(action="ignore"):
            return function(*bound.args, **bound.kwargs)

    def changed(self, step, /, **changes):
        """The result when some arguments of `step`, this call or one before it, are changed."""
        if step is self:
            return self.on(self.before and self.before.result, **changes)
        return self.on(self.before.changed(step, **changes))


def assert_same(one, other):
    """Equal all the way down, whether held in arrays, frames, collections or objects."""
    if isinstance(one, pd.DataFrame) and isinstance(other, pd.DataFrame):
        assert_same(dict(one.items()), dict(other.items()))
    elif isinstance(one, dict):
        assert one.keys() == other.keys()
        for key in one:
            assert_same(one[key], other[key])
    elif isinstance(one, list | tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    elif dataclasses.is_dataclass(one) or type(one).__module__.startswith("phm_platform."):
        assert type(one) is type(other)
        assert_same(_state(one), _state(other))
    elif not type(one).__module__.startswith("sklearn"):  # those show in their predictions
        assert not np.ma.is_masked(one) and not np.ma.is_masked(other)
        one, other = np.asarray(one), np.asarray(other)
        assert one.shape == other.shape
        if one.dtype.kind == "f":
            assert_allclose(other.astype(float), one, rtol=1e-7, atol=1e-12)
        else:
            assert_array_equal(pd.isna(one), pd.isna(other))
            assert_array_equal(one[~pd.isna(one)], other[~pd.isna(other)])


def _state(value):
    return {
        name: attribute
        for name, attribute in vars(value).items()
        if name != "feature_names_in_"
        and not isinstance(getattr(type(value), name, None), cached_property)
    }
