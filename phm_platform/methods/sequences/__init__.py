"""Flights as sequences of labels: distances, the flight map, and unusual flights.

Follows chapter 6 of Faure (2018). See ``docs/methods/sequences.md``.

Departures from Faure:

- She has no score. Ours, the rare moves and the landmarks are additions.
- Her equation 29 and her prose disagree on the cost of an insertion. The equation is the default,
  and ``indel_factor = 1`` gives the prose.
- Her chance level of 0.09 ignores the grid's borders; ``exact_chance = true`` uses the true 0.0784.
"""

from phm_platform.methods.sequences.fickleness import PairCounts, chance_band, count_pairs
from phm_platform.methods.sequences.flight_map import FlightMap, Placement
from phm_platform.methods.sequences.labels import (
    LabelCosts,
    count_ngrams,
    label_costs,
    label_sequence,
)
from phm_platform.methods.sequences.matching import Edit, align, optimal_matching
from phm_platform.methods.sequences.passages import Track
from phm_platform.methods.sequences.representative import find_representative
from phm_platform.methods.sequences.unusualness import (
    FlightScorer,
    Neighbour,
    RareMove,
    Unusualness,
)
from phm_platform.methods.sequences.wording import describe_edits

__all__ = [
    "Edit",
    "FlightMap",
    "FlightScorer",
    "LabelCosts",
    "Neighbour",
    "PairCounts",
    "Placement",
    "RareMove",
    "Track",
    "Unusualness",
    "align",
    "chance_band",
    "count_ngrams",
    "count_pairs",
    "describe_edits",
    "find_representative",
    "label_costs",
    "label_sequence",
    "optimal_matching",
]
