"""Where results live: table declarations, the working store and the published database."""

from phm_platform.warehouse.home import Home
from phm_platform.warehouse.published import open_published

__all__ = ["Home", "open_published"]
