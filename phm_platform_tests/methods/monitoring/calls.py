from phm_platform.methods import monitoring
from phm_platform.methods.normalisation import Normaliser
from phm_platform_tests.methods.examples import Call
from phm_platform_tests.methods.normalisation.calls import HISTORY

NORMALISER = Normaliser({"egt_degc": ["oat_degc"]}, "lasso").fit([HISTORY])
NORMALISED = NORMALISER.transform(HISTORY)

monitor = Call(monitoring.fit_monitor, [NORMALISED], NORMALISER.baselines_)

CALLS = [
    monitor.then("bits", NORMALISED),
    monitor.then("assess", NORMALISED),
    monitor.then("explain", NORMALISED, 40),
    Call(monitoring.MonitorOptions),
    Call(monitoring.find_recoveries, NORMALISED, NORMALISER.baselines_),
    Call(monitoring.match_signatures, {"egt": 5.0, "ff": 4.0, "n2": -3.0}),
    Call(monitoring.FleetMap, (2, 2))
    .then("fit", [NORMALISED.departures])
    .then("predict", NORMALISED.departures),
]
