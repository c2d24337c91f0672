"""The base of every section of ``phm.toml``."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Immutable settings. An unknown key is an error; a field's description is its comment."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)
