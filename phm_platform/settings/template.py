"""The commented ``phm.toml`` of a new home, derived from the settings' declarations."""

import json
import textwrap
from collections.abc import Iterator
from typing import Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from phm_platform.settings.loading import Settings, repeated_section

_HEADER = """\
# Settings of this home. Every line shows its default: remove the # to change one.
# The next run recomputes what depends on a changed setting, and nothing else.
"""


class Key(NamedTuple):
    name: str
    default: str | None
    """As TOML; None for a setting that is unset by default."""
    description: str


class DescribedSection(NamedTuple):
    name: str
    description: str
    keys: list[Key]


def describe_sections(parent: BaseModel, prefix: str = "") -> Iterator[DescribedSection]:
    """The sections under `parent`, depth first, each with its plain keys.

    The name of a repeated section is in brackets, which makes its heading ``[[limits]]``.
    """
    for name, section in parent:
        if isinstance(section, BaseModel):
            yield _described(prefix + name, type(section), dict(section))
            yield from describe_sections(section, f"{prefix}{name}.")
        elif item := repeated_section(type(parent).model_fields[name].annotation):
            fields = item.model_fields.items()
            defaults = {key: None if each.is_required() else each.default for key, each in fields}
            yield _described(f"[{prefix}{name}]", item, defaults)


def settings_template() -> str:
    """Only comments, so that a user may append any section without a clash."""
    lines = [_HEADER]
    for section in describe_sections(Settings()):
        lines += ["", *_comment(section.description), f"# [{section.name}]", ""]
        for key in section.keys:
            lines += [*_comment(key.description), f"# {key.name} = {key.default or '...'}", ""]
    return "\n".join(lines)


def _described(name: str, section: type[BaseModel], values: dict[str, object]) -> DescribedSection:
    summary = (section.__doc__ or "").strip().split("\n\n")[0]
    return DescribedSection(name, " ".join(summary.split()), list(_keys(section, values)))


def _keys(section: type[BaseModel], values: dict[str, object]) -> Iterator[Key]:
    for name, field in section.model_fields.items():
        value = values[name]
        if isinstance(value, BaseModel) or repeated_section(field.annotation):
            continue
        description = " ".join((field.description or "").split())
        if get_origin(field.annotation) is Literal:
            description += f" One of: {', '.join(map(_toml, get_args(field.annotation)))}."
        yield Key(name, None if value is None else _toml(to_jsonable_python(value)), description)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{_toml(k)} = {_toml(v)}" for k, v in value.items() if v is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 96, initial_indent="## ", subsequent_indent="## ")
