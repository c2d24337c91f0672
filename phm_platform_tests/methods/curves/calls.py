import numpy as np
import pandas as pd

from phm_platform.methods import curves
from phm_platform_tests.methods.examples import Call

RNG = np.random.default_rng(0)
FANS = np.interp(np.arange(60), [20, 30], [25, 90]) + RNG.normal(0, 0.5, (8, 60))
HEATS = 5 * np.roll(FANS, 2, axis=1)
FRAME = pd.DataFrame({"fan": FANS[0], "heat": HEATS[0]})
FEATURES = pd.DataFrame(FANS[:, [0, 25, 59]], columns=["first", "middle", "last"])
RECIPE = curves.MapRecipe((1, 2), n_restarts=1, n_classes=1)

transients = [Call(curves.Transient, "A", 20, 31, *pair) for pair in zip(FANS, HEATS, strict=True)]
RISES = [transient.result for transient in transients]
labeller = Call(curves.PhaseLabeller, RECIPE, RECIPE).then("fit", RISES)
labels = labeller.then("label", RISES)
windows = labeller.then("windows", RISES, labels.result)
detector = Call(curves.AtypicalCurveDetector, min_curves=4).then("fit", RISES, windows.result)
class_map = Call(curves.ClassMap).then("fit", FEATURES, list(FANS), RECIPE, 0)

CALLS = [
    transients[0],
    labels,
    windows,
    labeller.then("window_length", "A1"),
    labeller.then("class_labels", "A"),
    detector.then("find", RISES, windows.result),
    class_map.then("place", FEATURES, list(FANS)),
    Call(curves.fit_tube, FANS, min_curves=4).then("find_departures", FANS + 3),
    Call(curves.Tube.between, FANS[0] - 1, FANS[0], FANS[0] + 1),
    Call(curves.align_phase, FANS[0], 20, 31, FANS[1, 18:33]),
    Call(curves.cut_window, FANS[0], 20, 50),
    Call(curves.dissimilarities, list(FANS[:2]), list(FANS[2:4])),
    Call(curves.find_representative, list(FANS)),
    Call(curves.find_matches, FANS[0, 18:33], FANS[1]),
    Call(curves.find_matches, FRAME[18:33], FRAME),
    Call(curves.format_label, "A", 3, 2),
    Call(curves.leads_over_siblings, HEATS[:3], FANS[:3]),
    Call(curves.measure_responses, FANS[0], HEATS[0], np.array([20]), np.array([31])),
]
