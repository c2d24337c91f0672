"""One life as the life models read it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.prognosis import features
from phm_platform.methods.prognosis.wear_curve import WearCurves


@dataclass(frozen=True)
class Life:
    """A history as complete, standardised residuals."""

    cycles: Floats
    residuals: Floats
    horizon: float
    former: "Life | None" = None

    @property
    def life_if_failed(self) -> Floats:
        return np.minimum(self.cycles[-1] - self.cycles, self.horizon)

    @property
    def departures(self) -> Floats:
        return self.residuals - features.baseline(self.cycles, self.residuals, self.horizon)

    def indices(self, weights: Floats) -> list[Floats]:
        # Not a matrix product, which may round a row differently when more rows follow.
        return [(self.residuals * each).sum(axis=1) for each in weights]

    def describe(self, weights: Floats, curves: Sequence[WearCurves]) -> tuple[Floats, Floats]:
        """The life and its deviation by the wear curves (2, n), and features that correct it."""
        indices = self.indices(weights)
        moments = [
            curve.extrapolate(self.cycles, index, self.horizon)
            for curve, index in zip(curves, indices, strict=True)
        ]
        columns = [
            self.cycles,
            *moments,
            features.index_features(self.cycles, np.column_stack(indices), self.horizon),
            features.sensor_features(self.cycles, self.residuals, self.horizon),
        ]
        return (moments[0] + moments[1]).T / 2, np.column_stack(columns)


def regress(signals: Floats, life: Floats, ridge: float) -> Floats:
    """Ridge weights, with a penalty that is the share `ridge` of each signal's variance."""
    centred = signals - signals.mean(axis=0)
    products = centred.T @ centred
    penalty = ridge * np.diag(products) + (np.diag(products) == 0)
    return np.linalg.solve(products + np.diag(penalty), centred.T @ life)
