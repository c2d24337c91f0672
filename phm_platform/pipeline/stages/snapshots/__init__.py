"""Each engine's history, a row per cycle and variable, from recordings and added tables."""

from phm_platform.pipeline.stages.snapshots.engines import snapshots

__all__ = ["snapshots"]
