"""Searching the published samples for stretches that resemble a query."""

from phm_platform.client.similar.queries import (
    Query,
    query_from_file,
    query_from_phase,
    query_from_range,
)
from phm_platform.client.similar.search import Hit, search_class, search_fleet

__all__ = [
    "Hit",
    "Query",
    "query_from_file",
    "query_from_phase",
    "query_from_range",
    "search_class",
    "search_fleet",
]
