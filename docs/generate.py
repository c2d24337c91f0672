"""Writes the reference pages from the code's own declarations: `make docs`."""

import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import typer

from phm_platform.cli.app import app
from phm_platform.settings import Settings
from phm_platform.settings.template import describe_sections
from phm_platform.warehouse.declaration import PrivateTable, layout_of
from phm_platform.warehouse.tables import all_tables

MARK = "<!-- The rest is written by `make docs`. -->\n"
"""A reference page starts with prose of its own, up to this line."""


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    escaped = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in escaped)


def prose(text: str) -> str:
    """Outside code, Markdown would take `<name>` for a tag."""
    return re.sub(r"(`[^`]*`)|<", lambda found: found[1] or "&lt;", text)


def tables() -> Iterator[str]:
    published = [table for table in all_tables().values() if not issubclass(table, PrivateTable)]
    subjects = {
        subject.capitalize(): [layout_of(table) for table in group]
        for subject, group in groupby(published, key=lambda table: table.__module__.split(".")[3])
    }
    yield markdown_table(
        ["Subject", "Tables"],
        [
            (subject, ", ".join(f"[{each.name}](#{each.name})" for each in layouts))
            for subject, layouts in subjects.items()
        ],
    )
    for subject, layouts in subjects.items():
        yield f"## {subject} tables"
        for layout in layouts:
            yield f"### {layout.name}"
            yield prose(layout.description)
            yield markdown_table(
                ["Column", "Type", "Unit", "Meaning"],
                [
                    (
                        f"**`{column.name}`**" if column.name in layout.key else f"`{column.name}`",
                        column.sql_type.lower() + "?" * column.nullable,
                        column.unit or "",
                        prose(column.description),
                    )
                    for column in layout.columns
                ],
            )


def settings() -> Iterator[str]:
    for section in describe_sections(Settings()):
        yield f"## `[{section.name}]`"
        yield prose(section.description)
        yield markdown_table(
            ["Key", "Default", "Meaning"],
            [
                (f"`{name}`", f"`{default}`" if default else "unset", prose(description))
                for name, default, description in section.keys
            ],
        )


def all_commands(command: Any = None, name: str = "phm") -> Iterator[tuple[str, Any]]:
    """Every command that does something itself, with its full name."""
    command = command or typer.main.get_command(app)
    if getattr(command, "invoke_without_command", True):
        yield name, command
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from all_commands(subcommand, f"{name} {word}")


def commands() -> Iterator[str]:
    for name, command in all_commands():
        yield f"## `{name}`"
        yield prose(inspect.cleandoc(command.help))
        context = typer.Context(command)
        records = [each.get_help_record(context) for each in command.params if each.name != "home"]
        if records:
            yield markdown_table(["Argument", "Meaning"], [_argument(*each) for each in records])


def _argument(spelling: str, meaning: str) -> tuple[str, str]:
    """A line of the terminal's help, without its Python types and its ranges."""
    spelling = re.sub(r" <(str|list\[Path\])>| range|list\[(str)\]", r"\2", spelling)
    meaning = re.sub(r"(; |(?<=\[))[-\d.]*(<=?)?x[<>]=?[\d.]+", "", meaning).removesuffix("[]")
    return f"`{spelling}`", prose(meaning)


def pages() -> dict[Path, str]:
    """Each reference page, as it should read."""
    written = {}
    for write in (tables, settings, commands):
        path = Path(__file__).with_name(f"{write.__name__}.md")
        opening = path.read_text(encoding="utf-8").split(MARK)[0]
        written[path] = opening + "\n".join([MARK, "\n\n".join(write())]) + "\n"
    return written


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
