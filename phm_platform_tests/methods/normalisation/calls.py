import numpy as np

from phm_platform.methods import normalisation
from phm_platform.simulate.snapshots import SnapshotFleet
from phm_platform_tests.methods.examples import Call

HISTORY = SnapshotFleet(1, 45, 2).table().set_index("cycle").drop(columns="engine_id")
CONTEXT, VALUES = HISTORY[["oat_degc"]], HISTORY[["egt_degc", "fuel_flow_kgh"]]
BASELINE = normalisation.Baseline(3.0, 0.5, 0.0)

regression = Call(normalisation.ContextRegression, "lasso").then(
    "fit", CONTEXT, VALUES, np.zeros(45)
)
normaliser = Call(normalisation.Normaliser, {"egt_degc": ["oat_degc"]}, "lasso").then(
    "fit", [HISTORY]
)

CALLS = [
    regression.then("predict", CONTEXT),
    regression.then("weights", CONTEXT),
    regression.then("residuals", CONTEXT, VALUES),
    regression.then("correct", CONTEXT, VALUES),
    normaliser.then("transform", HISTORY),
    Call(normalisation.Mahalanobis).then("fit", VALUES).then("score", VALUES),
    Call(BASELINE.departures, HISTORY["egt_degc"].to_numpy()),
    Call(BASELINE.innovations, HISTORY["egt_degc"].to_numpy()),
    Call(normalisation.Trait("egt_degc").least_change_at, 800.0),
]
