"""A model, whole, as plain named arrays that ``numpy.savez`` can hold without pickling.

The array named after the model's class holds its layout and its small values as JSON. The others
are named by their path, such as ``FlightMap/som_/labels_``. So the arrays of models of different
classes, and any of the caller's own, can share one dictionary. Loading builds classes of
``phm_platform.methods`` alone, and calls none of their code.
"""

import json
import sys
from functools import cache, cached_property
from importlib import import_module
from typing import Any, Self

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import column_names
from phm_platform.methods.common.kernels import Arrays

_METHODS = "phm_platform.methods."
_COLLECTIONS = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}


class Stored:
    """Gives a class `to_arrays` and `from_arrays`, which keep every setting and attribute.

    Attributes may be numbers, text, arrays, frames, collections, and objects of any class of the
    methods. A ``cached_property`` is left out, and computed again.
    """

    def to_arrays(self) -> Arrays:
        """The model as plain arrays, for `from_arrays`."""
        if isinstance(self, Estimator):
            self._require_fit()
        name, arrays = _stored_name(type(self)), Arrays()
        layout = json.dumps(_pack_attributes(self, name, arrays))
        return {name: np.frombuffer(layout.encode(), np.uint8), **arrays}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The model that `to_arrays` described. Arrays that are not its own are ignored."""
        name = _stored_name(cls)
        try:
            if name not in arrays:
                return cls._from_first_format(arrays)
            return _build(cls, json.loads(arrays[name].tobytes()), arrays)
        except KeyError as error:
            raise InputError(f"These arrays hold no {name}: {error} is missing.") from None

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        """Read the arrays of version 0.1, which had no layout."""
        raise InputError(f"These arrays hold no {cls.__name__} of this version: fit it again.")


def nest(prefix: str, arrays: Arrays) -> Arrays:
    """`arrays` with `prefix` before each name: for several models of one class side by side."""
    return {prefix + name: values for name, values in arrays.items()}


def unnest(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays that were nested under `prefix`."""
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}


def _pack(value: Any, path: str, arrays: Arrays) -> Any:
    """The layout of `value`: itself if JSON can hold it, or else ``[kind, content]``."""

    def each(items: Any) -> list[Any]:
        return [_pack(item, f"{path}/{place}", arrays) for place, item in enumerate(items)]

    kind = type(value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        return ["objects", [value.shape, each(value.flat)]]
    if isinstance(value, np.ndarray | np.generic):
        arrays[path] = np.asarray(value)
        return ["array" if isinstance(value, np.ndarray) else "scalar", path]
    if value is None or isinstance(value, int | float | str):
        return value
    if kind.__module__.startswith(_METHODS):
        content = each(value) if isinstance(value, tuple) else _pack_attributes(value, path, arrays)
        return [f"{kind.__module__.split('.')[2]}.{kind.__name__}", content]
    if kind in _COLLECTIONS.values():
        return [kind.__name__, each(value if kind in (list, tuple) else sorted(value))]
    if kind is range:
        return ["range", [value.start, value.stop, value.step]]
    if isinstance(value, dict):
        return ["dict", each(part for item in value.items() for part in item)]
    if column_names(value) is not None:
        columns = [column.to_numpy() for _, column in value.items()]
        labels = [value.index.tolist(), list(value.index.names), value.columns.tolist()]
        return ["frame", each([*labels, *columns])]
    if kind.__module__.startswith("pandas") and value.ndim == 1:  # given in place of an array
        return _pack(value.to_numpy(), path, arrays)
    raise InputError(f"{path} is a {kind.__name__}, which cannot be stored as arrays.")


def _pack_attributes(value: Any, path: str, arrays: Arrays) -> dict[str, Any]:
    return {
        name: _pack(attribute, f"{path}/{name}", arrays)
        for name, attribute in sorted(vars(value).items())
        if not isinstance(getattr(type(value), name, None), cached_property)
    }


def _unpack(layout: Any, arrays: Arrays) -> Any:
    if not isinstance(layout, list):
        return layout
    kind, content = layout
    if kind in ("array", "scalar"):
        return arrays[content] if kind == "array" else arrays[content][()]
    if kind == "objects":
        shape, items = content
        return np.fromiter((_unpack(item, arrays) for item in items), object).reshape(shape)
    if isinstance(content, dict):
        return _build(_class_named(kind), content, arrays)
    parts = [_unpack(part, arrays) for part in content]
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](parts)
    if kind == "range":
        return range(*parts)
    if kind == "dict":
        return dict(zip(parts[::2], parts[1::2], strict=True))
    if kind == "frame":
        import pandas as pd

        rows, levels, names, *columns = parts
        index = pd.Index(rows).set_names(levels)
        return pd.DataFrame(dict(enumerate(columns)), index).set_axis(names, axis=1)
    return tuple.__new__(_class_named(kind), parts)


def _build(kind: Any, attributes: dict[str, Any], arrays: Arrays) -> Any:
    built = object.__new__(kind)
    vars(built).update({name: _unpack(layout, arrays) for name, layout in attributes.items()})
    return built


def _stored_name(kind: type) -> str:
    """A user's subclass is stored as the class of the methods that it derives from."""
    return next(each.__name__ for each in kind.__mro__ if each.__module__.startswith(_METHODS))


@cache
def _class_named(name: str) -> Any:
    """The class ``package.Class``, in whichever module of its package it lives today."""
    package, _, short = name.partition(".")
    prefix = import_module(_METHODS + package).__name__ + "."
    for path, module in list(sys.modules.items()):
        found = vars(module).get(short) if path.startswith(prefix) else None
        if isinstance(found, type) and found.__module__ == path:
            return found
    raise InputError(f"The stored model holds a {name}, unknown to this version: fit it again.")
