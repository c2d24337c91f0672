"""From labelled phases to sequences, distances, scores and the flight map."""

from phm_platform.pipeline.stages.sequences.labels import flight_sequences, sequence_ngrams
from phm_platform.pipeline.stages.sequences.mapping import flight_map, flight_map_model
from phm_platform.pipeline.stages.sequences.references import flight_distances
from phm_platform.pipeline.stages.sequences.scores import flight_scores

__all__ = [
    "flight_distances",
    "flight_map",
    "flight_map_model",
    "flight_scores",
    "flight_sequences",
    "sequence_ngrams",
]
