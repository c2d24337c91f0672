"""The checks that every classifier and search makes on bits and labels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.inputs import as_flags, as_labels
from phm_platform.methods.common.kernels import Bools, Ints


def checked_bits(bits: ArrayLike, n_columns: int | None = None) -> Bools:
    """`bits` as a boolean table, with `n_columns` columns if that is given."""
    table = as_flags(bits, "bits")
    if table.ndim != 2:
        raise InputError("The bits must be a table of 0 and 1, with a row for each sample.")
    if n_columns not in (None, table.shape[1]):
        raise InputError(f"The model was fitted on {n_columns} bits, not {table.shape[1]}.")
    return table


def checked_samples(bits: ArrayLike, labels: ArrayLike) -> tuple[Bools, Ints, NDArray[Any]]:
    """The bits, the labels coded from 0, and the sorted classes that the codes stand for."""
    table, labels = checked_bits(bits), as_labels(labels, "labels")
    if labels.shape != (len(table),):
        raise InputError(f"There must be one label for each of the {len(table)} rows of bits.")
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2 or not table.shape[1]:
        raise NotEnoughDataError("Learning needs at least one bit and two classes.")
    return table, codes, classes
