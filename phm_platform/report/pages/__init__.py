"""The kinds of page. Each has its queries, and a function that draws a page from their rows."""

from phm_platform.report.pages.cracks import GROUPS
from phm_platform.report.pages.engines.engine import ENGINES
from phm_platform.report.pages.fleet import FLEET
from phm_platform.report.pages.flights.atlas import ATLAS
from phm_platform.report.pages.flights.flight import FLIGHTS
from phm_platform.report.pages.flights.flight_list import FLIGHT_LIST
from phm_platform.report.pages.telemetry import SOURCES

__all__ = ["ATLAS", "ENGINES", "FLEET", "FLIGHTS", "GROUPS", "KINDS", "SOURCES"]

KINDS = (FLEET, ENGINES, FLIGHT_LIST, FLIGHTS, ATLAS, SOURCES, GROUPS)
