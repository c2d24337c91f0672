"""The typed settings of a home, read from its ``phm.toml``."""

from phm_platform.settings.loading import Settings, load_settings

__all__ = ["Settings", "load_settings"]
