"""Every engine at every flight on one self-organising map (Rabenoro 2015, section 6.3.2)."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.kernels import Arrays, Floats, Ints
from phm_platform.methods.common.storage import Stored
from phm_platform.methods.normalisation.normaliser import columns_of
from phm_platform.methods.som import SelfOrganizingMap, suit_shape

_RECENT_FLIGHTS = 10
_TRAINING_ROWS = 3000


class FleetMap(Estimator, Stored):
    """A map of recent departures: healthy engines stay together, and changing ones travel.

    An engine's state is the median of each variable's last ten departures, compressed by
    arcsinh so that one large fault does not take the whole map.

    Attributes
    ----------
    variables_ : list of str
    som_ : SelfOrganizingMap
    """

    def __init__(self, largest_shape: tuple[int, int] = (10, 10), random_state: int = 0) -> None:
        self.largest_shape = largest_shape
        self.random_state = random_state

    def fit(self, departures: Sequence[pd.DataFrame]) -> Self:
        """Learn from the departures of each history."""
        self.variables_: list[str] = sorted({name for frame in departures for name in frame})
        if not self.variables_:
            raise NotEnoughDataError("A fleet map needs at least one monitored variable.")
        states = np.concatenate([self._states(frame) for frame in departures])
        sample = np.random.default_rng(self.random_state).permutation(states)[:_TRAINING_ROWS]
        shape = suit_shape(len(sample), self.largest_shape)
        self.som_ = SelfOrganizingMap(shape, random_state=self.random_state).fit(sample)
        return self

    def predict(self, departures: pd.DataFrame) -> Ints:
        """The row and column of the map at each flight of one history: shape (flights, 2)."""
        self._require_fit()
        return self.som_.grid_.positions[self.som_.predict(self._states(departures))]

    def units(self) -> pd.DataFrame:
        """Each unit's typical departures, indexed by `map_row` and `map_column`."""
        index = pd.MultiIndex.from_arrays(
            self.som_.grid_.positions.T, names=["map_row", "map_column"]
        )
        return pd.DataFrame(np.sinh(self.som_.prototypes_), index, self.variables_)

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        model = cls()
        model.variables_ = arrays["variables"].tolist()
        model.som_ = SelfOrganizingMap.from_arrays(arrays)
        return model

    def _states(self, departures: pd.DataFrame) -> Floats:
        recent = pd.DataFrame(columns_of(departures, self.variables_)).rolling(
            _RECENT_FLIGHTS, min_periods=3
        )
        return np.arcsinh(np.nan_to_num(recent.median().to_numpy()))
