"""A flight as a sequence of labels, and what it costs to exchange two labels."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, as_floats
from phm_platform.methods.common.kernels import Arrays, Floats, Ints
from phm_platform.methods.common.storage import Stored

_CLASS_LABEL = re.compile(r"[AD]\d+(\.\d+)?")


def label_sequence(
    labels: Iterable[str], *, level: int = 2, collapse_repeats: bool = False
) -> tuple[list[str], Ints]:
    """A flight's sequence, from its phases' labels in time order (Faure 2018, section 6.2).

    Parameters
    ----------
    labels
        Such as "S", "A5" or "A5.3": a kind, its level-1 class and its level-2 class.
    level
        1 drops the level-2 classes.
    collapse_repeats
        Merge any equal neighbours. Adjacent "S" always merge.

    Returns
    -------
    sequence, firsts
        The labels that remain, and the index of the first phase behind each.
    """
    if level not in (1, 2):
        raise InputError(f"level must be 1 or 2; got {level}.")
    sequence: list[str] = []
    firsts = []
    for index, full_label in enumerate(labels):
        label = _parent(full_label) if level == 1 else full_label
        if sequence[-1:] != [label] or not (collapse_repeats or label == "S"):
            sequence.append(label)
            firsts.append(index)
    return sequence, np.array(firsts, dtype=np.int64)


def count_ngrams(sequences: Iterable[Sequence[str]], n: int) -> Counter[tuple[str, ...]]:
    """How often each run of `n` labels occurs; runs overlap, and stay within one sequence."""
    n = as_count(n, "n")
    runs = (zip(*(s[i:] for i in range(n)), strict=False) for s in sequences)
    return Counter(chain.from_iterable(runs))


@dataclass(frozen=True)
class LabelCosts(Stored):
    """The costs of optimal matching; `labels` names the rows and columns of `substitution`."""

    labels: tuple[str, ...]
    substitution: Floats
    indel: float

    def encode(self, sequence: Iterable[str]) -> Ints:
        """The codes of a sequence of labels, for `optimal_matching`."""
        try:
            return np.array([self._codes[label] for label in sequence], dtype=np.int64)
        except KeyError as error:
            raise InputError(f"The label {error} has no costs: it is from other maps.") from None

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        return cls(tuple(arrays["labels"].tolist()), arrays["substitution"], arrays["indel"].item())

    @cached_property
    def _codes(self) -> dict[str, int]:
        return {label: code for code, label in enumerate(self.labels)}


def label_costs(class_means: Mapping[str, ArrayLike], *, indel_factor: float = 2.0) -> LabelCosts:
    """Derive the costs of optimal matching from the maps (Faure 2018, equations 25 to 31).

    Exchanging two classes of one direction costs the distance between their level-1 means, over
    the largest such distance, plus the distance between their level-2 means, over the largest
    within that pair of level-1 classes. A label without a level-2 class pays the first term only.
    Exchanging a transient with "S" costs the most that its direction allows (1 if nothing does),
    and so does exchanging it with the plain "A" or "D" of a phase that has no class. Reversing
    its direction costs twice the larger of those two maxima.

    Parameters
    ----------
    class_means
        Scaled feature means by label: "A3" for level 1 and "A3.2" for level 2.
    indel_factor
        An insertion or deletion costs this many times the larger maximum. Faure's
        equation 29 says 2, and her prose 1.
    """
    for label in class_means:
        if not _CLASS_LABEL.fullmatch(label) or _parent(label) not in class_means:
            raise InputError(f"{label!r} is neither a class like A3 nor a subclass of a given one.")
    means = {label: as_floats(mean, "class means") for label, mean in class_means.items()}
    if not (all(np.isfinite(mean).all() for mean in means.values()) and indel_factor > 0):
        raise InputError("Class means must be finite, and indel_factor positive.")

    rises, falls = (sorted(label for label in means if label[0] == kind) for kind in "AD")
    among = [_costs_within_direction(labels, means) for labels in (rises, falls)]
    dearest = [float(costs.max(initial=0.0)) or 1.0 for costs in among]
    labels = ("S", "A", *rises, "D", *falls)
    substitution = np.full((len(labels), len(labels)), 2 * max(dearest))
    for kind, costs, most in zip("AD", among, dearest, strict=True):
        plain, end = labels.index(kind), labels.index(kind) + 1 + len(costs)
        substitution[0, plain:end] = substitution[plain:end, 0] = most
        substitution[plain:end, plain:end] = np.pad(costs, (1, 0), constant_values=most)
    np.fill_diagonal(substitution, 0.0)
    return LabelCosts(labels, substitution, indel_factor * max(dearest))


def _costs_within_direction(labels: list[str], means: Mapping[str, Floats]) -> Floats:
    if not labels:
        return np.zeros((0, 0))
    parent_means = np.array([means[_parent(label)] for label in labels])
    costs = _relative_distances(parent_means, parent_means)
    families: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        if label != _parent(label):
            families.setdefault(_parent(label), []).append(row)
    for rows, columns in product(families.values(), repeat=2):
        first, second = (np.array([means[labels[i]] for i in side]) for side in (rows, columns))
        costs[np.ix_(rows, columns)] += _relative_distances(first, second)
    return costs


def _relative_distances(first: Floats, second: Floats) -> Floats:
    distances = np.linalg.norm(first[:, None] - second, axis=2)
    return distances / (distances.max() or 1.0)


def _parent(label: str) -> str:
    return label.partition(".")[0]
