"""How results read to a person, in a sentence or in a notebook."""

from dataclasses import fields
from html import escape
from typing import Any, ClassVar


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Shown:
    """Lets a notebook show a dataclass: its own sentence if any, then each frame and list."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def _repr_html_(self) -> str:
        has_sentence = type(self).__str__ is not object.__str__
        parts = [f"<p>{escape(str(self))}</p>"] if has_sentence else []
        for field in fields(self):
            value, title = getattr(self, field.name), field.name.replace("_", " ").capitalize()
            if hasattr(value, "to_html"):
                body = value.to_html(index=False, max_rows=30, na_rep="") if len(value) else ""
            elif isinstance(value, list | tuple | dict):
                body = _bullets(list(value.values() if isinstance(value, dict) else value))
            else:
                body = "" if has_sentence or value is None else f": {escape(str(value))}"
            if body:
                parts.append(f"<div><b>{title}</b>{body}</div>")
        return "".join(parts)


def _bullets(items: list[object], most: int = 10) -> str:
    shown = items[:most] + [f"and {len(items) - most:,} more"] * (len(items) > most)
    return f"<ul>{''.join(f'<li>{escape(str(item))}</li>' for item in shown)}</ul>" * bool(items)
