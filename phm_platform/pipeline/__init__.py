"""The Dagster graph. Users reach it through ``phm`` and ``phm_platform.definitions.defs``."""

__all__: list[str] = []
