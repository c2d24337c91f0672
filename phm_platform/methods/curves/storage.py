"""Storing the arrays of a model's parts under one roof."""

from phm_platform.methods.common.kernels import Arrays


def nest(name: str, arrays: Arrays) -> Arrays:
    """`arrays` with `name` and a slash before each key."""
    return {f"{name}/{key}": values for key, values in arrays.items()}


def unnest(name: str, arrays: Arrays) -> Arrays:
    """The arrays that were nested under `name`."""
    prefix = f"{name}/"
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}


def parts(arrays: Arrays) -> dict[str, Arrays]:
    """Every nested part by name, in order of first appearance."""
    names = dict.fromkeys(key.partition("/")[0] for key in arrays if "/" in key)
    return {name: unnest(name, arrays) for name in names}
