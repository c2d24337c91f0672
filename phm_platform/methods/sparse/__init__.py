"""Anomalies in mixed telemetry, by sparse decomposition on healthy patterns.

After B. Pilastre, *Estimation parcimonieuse et apprentissage de dictionnaires pour la détection
d'anomalies multivariées dans des données mixtes de télémessure satellites*, thesis, Institut
National Polytechnique de Toulouse, 2020.

Each method's score of a window:

- ``fused``: the residual's shape, peak and offset, the level and the excursion, combined over
  channels by a 3-norm.
- ``local``: the worst channel's residual on the nearest windows, over its tolerance.
- ``addict``, ``g-addict``, ``w-addict``: the same on 1,000 fixed atoms whose states may shift: one
  tolerance, one per channel, or one weighted by correlation.
- ``c-addict``: the same on 32 learned filters, placed anywhere in time.
- ``limits``: the excursion beyond the healthy range.
- ``one-class-svm``, ``nostradamus``: a one-class SVM on the window, or one per channel on its
  statistics.
- ``mppcad``: the least likely row under a mixture of probabilistic PCAs and state frequencies.
- ``nearest-neighbour``, ``channel-neighbour``: the distance to the nearest healthy window, or its
  worst channel's over what is usual.

Departures from Pilastre:

- ``fused`` and ``local`` are ours, as are events. Pilastre only proposes conformal p-values.
- ADMM's penalty is fixed. Growing it freezes the iterates short of the optimum.
- Algorithm 6 is corrected: as printed it lacks an inverse and the anomaly signal. The default is an
  equivalent solver with one set of maps.
- The discrete alarm and the choice of atoms have separate tolerances.
- W-ADDICT solves, weighs and solves again, so that each problem is convex.
- OC-SDT follows the dual problem, with gaps that sum to 1. It and SURE warn when they leave over 20
  % of healthy windows beyond a tolerance.
"""

from phm_platform.methods.sparse.admm import Decomposition, decompose
from phm_platform.methods.sparse.calibration import CalibrationWarning
from phm_platform.methods.sparse.catalogue import MethodName
from phm_platform.methods.sparse.detector import TelemetryDetector
from phm_platform.methods.sparse.dictionaries import learn_ksvd, learn_online, select_atoms
from phm_platform.methods.sparse.encoding import ScalingName
from phm_platform.methods.sparse.events import (
    ChannelAtFault,
    Detection,
    Event,
    MissingChannelWarning,
)
from phm_platform.methods.sparse.filters import decompose_convolutional, learn_filters
from phm_platform.methods.sparse.healthy import SetAside
from phm_platform.methods.sparse.lasso import sparse_code
from phm_platform.methods.sparse.options import DictionaryName, MethodOptions, ScoreName, TuningName
from phm_platform.methods.sparse.tuning import oc_sdt_threshold, sure_threshold

__all__ = [
    "CalibrationWarning",
    "ChannelAtFault",
    "Decomposition",
    "Detection",
    "DictionaryName",
    "Event",
    "MethodName",
    "MethodOptions",
    "MissingChannelWarning",
    "ScalingName",
    "ScoreName",
    "SetAside",
    "TelemetryDetector",
    "TuningName",
    "decompose",
    "decompose_convolutional",
    "learn_filters",
    "learn_ksvd",
    "learn_online",
    "oc_sdt_threshold",
    "select_atoms",
    "sparse_code",
    "sure_threshold",
]
