import numpy as np

from phm_platform.methods import sequences
from phm_platform_tests.methods.examples import Call

RNG = np.random.default_rng(0)
CODES = list(RNG.integers(0, 3, (6, 5)))
COSTS = 1 - np.eye(3)
LABELS = ["S", "A1", "S", "D1"]
MOVES = np.array([[100.0, 110, 25, 90], [400, 420, 90, 30]])

costs = Call(sequences.label_costs, {"A1": np.array([0.0, 1]), "D1": np.array([1.0, 0])})
tracks = [Call(sequences.Track, f"F{n}", "E", LABELS, 600.0, MOVES + n) for n in range(4)]
TRACKS = [track.result for track in tracks]
edits = Call(sequences.align, CODES[0], CODES[1], COSTS, 1.0)
flight_map = Call(sequences.FlightMap, (2, 2), n_maps=2).then("fit", CODES, COSTS, 1.0)

CALLS = [
    tracks[0],
    edits,
    costs.then("encode", LABELS),
    flight_map.then("place", CODES),
    Call(sequences.FlightScorer).then("fit", TRACKS, costs.result).then("score", TRACKS[0]),
    Call(sequences.optimal_matching, CODES, COSTS, 1.0, references=CODES[:2]),
    Call(sequences.find_representative, CODES, COSTS, 1.0, weights=np.ones(6)),
    Call(sequences.describe_edits, edits.result, [*LABELS, "S"], ["S", *LABELS]),
    Call(sequences.chance_band, (5, 5), 20),
    Call(sequences.count_pairs, RNG.integers(0, 25, (4, 6)), (5, 5)),
    Call(sequences.count_ngrams, [LABELS], 2),
    Call(sequences.label_sequence, LABELS),
]
