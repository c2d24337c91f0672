"""The Dagster entry point, for the home at ``$PHM_HOME`` or else ``./phm-home``."""

from dagster import Definitions

from phm_platform.pipeline.orchestration.automation import automation_definitions
from phm_platform.pipeline.orchestration.build import build_definitions
from phm_platform.warehouse.home import Home

__all__ = ["defs"]

_home = Home.locate()
defs = Definitions.merge(build_definitions(_home), automation_definitions(_home))
