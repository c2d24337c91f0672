"""Two levels of classes for transients (Faure 2018, chapter 5; Bardet et al. 2017)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_count, require_choice
from phm_platform.methods.common.kernels import Arrays, Floats, Ints
from phm_platform.methods.common.storage import Stored, unnest
from phm_platform.methods.curves.alignment import align_phase
from phm_platform.methods.curves.class_maps import ClassMap, MapRecipe, Scaler
from phm_platform.methods.curves.comparison import find_representative
from phm_platform.methods.curves.transients import KINDS, Transient, Windows, cut_windows
from phm_platform.methods.phases import FEATURE_NAMES, curve_features

Representative = Literal["medoid", "central"]

LEVEL2_FEATURE_NAMES = tuple(name for name in FEATURE_NAMES if name != "duration_s")
"""Aligned windows all have one length, so it is no feature of theirs."""

_LEVEL1, _LEVEL2 = MapRecipe(), MapRecipe(shape=(10, 10))


@dataclass(frozen=True)
class Labels:
    """The classes of some transients, an entry each.

    Attributes
    ----------
    level1, level2 : ndarray
        Classes, from 1. `level1` is 0 if the maps met no transient of that kind; `level2` is 0
        without a whole window of the follower.
    level1_units, level2_units : ndarray
        Units of the maps, from 0; -1 where there is no class.
    window_starts : ndarray
        The first sample of the window aligned on the class's representative.
    kinds : ndarray
        A or D.
    """

    kinds: np.ndarray
    level1: Ints
    level2: Ints
    level1_units: Ints
    level2_units: Ints
    window_starts: Ints

    @property
    def texts(self) -> list[str]:
        """Such as "A3.2"; "A3" without a second level, and "A" without a first."""
        return list(map(format_label, self.kinds.tolist(), self.level1, self.level2))

    def by_class(self) -> dict[str, Ints]:
        """The entries of each level-1 class that has any, by its label."""
        return {
            format_label(kind, level1): np.flatnonzero(of_kind & (self.level1 == level1))
            for kind in KINDS
            for of_kind in [self.kinds == kind]
            for level1 in np.unique(self.level1[of_kind & (self.level1 > 0)])
        }


def format_label(kind: str, level1: int = 0, level2: int = 0) -> str:
    """A kind and its classes as text; a class of 0 is left out."""
    numbers = as_count(level1, "level1", 0), as_count(level2, "level2", 0)
    return kind + ".".join(str(number) for number in numbers if number)


class PhaseLabeller(Estimator, Stored):
    """Classes transients by their reference signal, then within each class by the follower.

    Level 1 has a map for ascending and one for descending transients, on ten features of the
    reference. The members of each of its superclasses are aligned on a representative curve, and
    a level-2 map classes the follower on those windows, by nine features.

    Parameters
    ----------
    level1, level2 : MapRecipe
    rate_hz : float
        Samples per second of every transient.
    tail_s : float
        How far windows go on past the representative's end, for the follower to settle.
    representative : {"medoid", "central"}
        The member with the least summed padded dissimilarity, or the one nearest to the class's
        mean features.
    random_state : int

    Attributes
    ----------
    maps_ : dict of str to ClassMap
        The level-1 maps under "A" and "D", and the level-2 maps under "A1", "A2"... A map is
        missing if there was nothing to learn it from.
    representatives_ : dict of str to ndarray
        The representative curve of each level-1 class.
    """

    def __init__(
        self,
        level1: MapRecipe = _LEVEL1,
        level2: MapRecipe = _LEVEL2,
        *,
        rate_hz: float = 1.0,
        tail_s: float = 25.0,
        representative: Representative = "medoid",
        random_state: int = 0,
    ) -> None:
        self.level1 = level1
        self.level2 = level2
        self.rate_hz = rate_hz
        self.tail_s = tail_s
        self.representative = representative
        self.random_state = random_state

    def fit(self, transients: Sequence[Transient], y: object = None) -> Self:
        """Learn the maps. Any number of transients will do, even none."""
        require_choice("representative", self.representative, Representative)
        if not (self.rate_hz > 0 and self.tail_s >= 0):
            raise InputError("rate_hz must be positive, and tail_s not negative.")
        self.maps_: dict[str, ClassMap] = {}
        self.representatives_: dict[str, Floats] = {}
        for kind in KINDS:
            if members := [transient for transient in transients if transient.kind == kind]:
                self._fit_kind(kind, members)
        return self

    def label(self, transients: Sequence[Transient]) -> Labels:
        """Class each transient with the fitted maps, whatever the others are."""
        self._require_fit()
        kinds = np.array([transient.kind for transient in transients], dtype=str)
        starts = np.array([transient.start for transient in transients], dtype=np.int64)
        level1, level2 = np.zeros((2, len(kinds)), dtype=np.int64)
        labels = Labels(kinds, level1, level2, level1 - 1, level2 - 1, starts)
        for kind in KINDS:
            if kind in self.maps_ and (rows := np.flatnonzero(kinds == kind)).size:
                curves = [transients[row].curve for row in rows.tolist()]
                units = self.maps_[kind].place(curve_features(curves, rate_hz=self.rate_hz), curves)
                labels.level1_units[rows] = units
                level1[rows] = self.maps_[kind].superclasses.of_unit[units] + 1
        for label, rows in labels.by_class().items():
            aligned = self._align(label, transients, rows)
            starts[rows], followers = aligned.starts, aligned.follower
            is_whole = np.isfinite(followers).all(axis=1)
            if label in self.maps_ and is_whole.any():
                windows = list(followers[is_whole])
                units = self.maps_[label].place(_level2_features(windows), windows)
                labels.level2_units[rows[is_whole]] = units
                level2[rows[is_whole]] = self.maps_[label].superclasses.of_unit[units] + 1
        return labels

    def windows(
        self, transients: Sequence[Transient], labels: Labels, before_s: float = 10.0
    ) -> dict[str, Windows]:
        """The aligned windows of labelled transients, by level-1 class.

        Each begins `before_s` early, which shows what the move started from.
        """
        self._require_fit()
        before = round(before_s * self.rate_hz)
        starts = labels.window_starts - before
        return {
            label: cut_windows(transients, rows, starts[rows], before + self.window_length(label))
            for label, rows in labels.by_class().items()
        }

    def window_length(self, label: str) -> int:
        """The samples in an aligned window of a level-1 class, its tail included."""
        self._require_fit()
        return len(self.representatives_[label]) + round(self.tail_s * self.rate_hz)

    def class_labels(self, map_name: str) -> list[str]:
        """The labels of one map's classes, in order: "A1", "A2"... or "A1.1", "A1.2"..."""
        self._require_fit()
        prefix = map_name if map_name in KINDS else f"{map_name}."
        return [f"{prefix}{at + 1}" for at in range(self.maps_[map_name].superclasses.n_classes)]

    def class_means(self) -> dict[str, Floats]:
        """The mean scaled features of every class, by label.

        "A3" has the reference's ten, as its map scales them. "A3.2" has the follower's nine,
        on one scale for all the level-2 classes of its kind, so that they can be compared.
        """
        self._require_fit()
        means: dict[str, Floats] = {}
        for label, class_map in self.maps_.items():
            scaler = class_map.scaler if label in KINDS else self._shared_scaler(label[0])
            means |= zip(self.class_labels(label), scaler(class_map.class_features()), strict=True)
        return means

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        rate_hz, tail_s = arrays["timing"].tolist()
        labeller = cls(rate_hz=rate_hz, tail_s=tail_s)
        labels = dict.fromkeys(name.partition("/")[0] for name in unnest("maps/", arrays))
        labeller.maps_ = {
            label: ClassMap.from_arrays(unnest(f"maps/{label}/", arrays)) for label in labels
        }
        labeller.representatives_ = unnest("representatives/", arrays)
        return labeller

    def _fit_kind(self, kind: str, transients: list[Transient]) -> None:
        curves = [transient.curve for transient in transients]
        features = curve_features(curves, rate_hz=self.rate_hz)
        class_map = ClassMap().fit(features, curves, self.level1, self.random_state)
        self.maps_[kind] = class_map
        classes = class_map.superclasses.of_unit[class_map.place(features, curves)]
        for number, mean in enumerate(class_map.scaler(class_map.class_features())):
            label, rows = format_label(kind, number + 1), np.flatnonzero(classes == number)
            offsets = class_map.scaler(features[rows]) - mean
            chosen = self._choose_representative([curves[row] for row in rows], offsets)
            self.representatives_[label] = chosen.copy()
            followers = self._align(label, transients, rows).follower
            if windows := list(followers[np.isfinite(followers).all(axis=1)]):
                self.maps_[label] = ClassMap().fit(
                    _level2_features(windows), windows, self.level2, self.random_state
                )

    def _choose_representative(self, curves: list[Floats], offsets: Floats) -> Floats:
        if self.representative == "central":
            return curves[np.linalg.norm(offsets, axis=1).argmin()]
        # The cost grows with the square of the rate, and a sample a second ranks curves as well.
        thinned = [curve[:: max(1, int(self.rate_hz))] for curve in curves]
        return curves[find_representative(thinned, random_state=self.random_state)]

    def _align(self, label: str, transients: Sequence[Transient], rows: Ints) -> Windows:
        pattern, members = self.representatives_[label], (transients[row] for row in rows)
        starts = [align_phase(each.reference, each.start, each.end, pattern) for each in members]
        return cut_windows(transients, rows, np.array(starts), self.window_length(label))

    def _shared_scaler(self, kind: str) -> Scaler:
        """Scales by the level-2 prototypes of a kind, each counted once for each of its curves."""
        maps = [each for label, each in self.maps_.items() if label[0] == kind != label]
        return Scaler.of(
            np.vstack([np.repeat(each.unit_features, each.som.counts_, axis=0) for each in maps])
        )


def _level2_features(windows: list[Floats]) -> Floats:
    return np.delete(curve_features(windows), FEATURE_NAMES.index("duration_s"), axis=1)
