"""What operators read from every flight before any model: key values, events and exceedances."""

from phm_platform.methods.summaries.flight import Breach, EngineSummary, summarise_flight
from phm_platform.methods.summaries.limits import Exceedance, Rule, find_exceedances
from phm_platform.methods.summaries.starts import Event
from phm_platform.methods.summaries.traces import Reading

__all__ = [
    "Breach",
    "EngineSummary",
    "Event",
    "Exceedance",
    "Reading",
    "Rule",
    "find_exceedances",
    "summarise_flight",
]
