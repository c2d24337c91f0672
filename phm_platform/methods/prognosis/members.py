"""The life model of one fold: health indices, their wear curves, and trees that correct them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.prognosis.lives import Life, regress
from phm_platform.methods.prognosis.precedent import Precedent
from phm_platform.methods.prognosis.trees import BoostedTrees
from phm_platform.methods.prognosis.wear_curve import WearCurves

# Neighbouring snapshots say nearly the same: beyond this many rows, the trees see a sample.
_MOST_TREE_ROWS = 20_000
_INDEX_RIDGE = 1e-3
# A share of the horizon.
_LEAST_SPREAD = 0.016


@dataclass(frozen=True)
class Member:
    """The model of one fold: two health indices, their wear curves, and the trees."""

    weights: Floats
    curves: list[WearCurves]
    trees: BoostedTrees
    precedent: Precedent | None = None

    @classmethod
    def fit(cls, engines: list[Life], rng: np.random.Generator) -> Self:
        life = np.concatenate([engine.life_if_failed for engine in engines])
        # One index tells how near failure is; the other, how far the engine has moved since new.
        weights = np.array(
            [
                regress(np.vstack([each.residuals for each in engines]), life, _INDEX_RIDGE),
                regress(np.vstack([each.departures for each in engines]), life, _INDEX_RIDGE),
            ]
        )
        cycles = [engine.cycles for engine in engines]
        by_index = zip(*(engine.indices(weights) for engine in engines), strict=True)
        curves = [WearCurves.fit(cycles, indices) for indices in by_index]
        corrections, tables = [], []
        for engine in engines:
            (extrapolated, _), table = engine.describe(weights, curves)
            rows = rng.random(len(table)) < _MOST_TREE_ROWS / len(life)
            corrections.append((engine.life_if_failed - extrapolated)[rows])
            tables.append(table[rows])
        seed = int(rng.integers(2**31))
        trees = BoostedTrees.fit(np.vstack(tables), np.concatenate(corrections), seed)
        return cls(weights, curves, trees, Precedent.fit(engines))

    def predict(self, engine: Life) -> Floats:
        """The life and its spread by the readings, and by precedent; the trees' correction."""
        by_readings, table = engine.describe(self.weights, self.curves)
        by_precedent = self.precedent.extrapolate(engine) if self.precedent else by_readings
        floor = np.array([[0], [_LEAST_SPREAD * engine.horizon]])
        return np.vstack([by_readings + floor, by_precedent + floor, self.trees.predict(table)])
