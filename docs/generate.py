"""Writes the reference pages from the code's own declarations: `make docs`."""

import dataclasses
import inspect
import pkgutil
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from itertools import groupby
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, get_args, get_origin

import typer

import phm_platform
from phm_platform import client, methods
from phm_platform.cli.app import app
from phm_platform.display import Shown
from phm_platform.settings import Settings
from phm_platform.settings.template import describe_sections
from phm_platform.warehouse.declaration import PrivateTable, layout_of
from phm_platform.warehouse.tables import all_tables

MARK = "<!-- The rest is written by `make docs`. -->\n"
"""A reference page starts with prose of its own, up to this line."""

PACKAGES = ["report", "readers", "simulate", "warehouse", "settings", "errors"]
"""What is public, beside the client and the packages of `methods`."""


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


def python() -> Iterator[str]:
    yield "## The client"
    calls = {"connect": phm_platform.connect} | _members(client.Client)
    for name, call in calls.items():
        yield f"### {name}"
        returned = _type_name(inspect.get_annotations(getattr(call, "fget", call))["return"])
        yield f"`{_spelling(name, call)}`" + f" gives `{returned}`." * (returned != "None")
        yield _docstring(call)
    yield "## Results"
    for result in client_results():
        yield f"### {result.__name__}"
        yield _docstring(result)
        properties = [name for name, it in _members(result).items() if isinstance(it, property)]
        yield f"Has {_listed([*_fields(result), *properties])}."
    for package in [*(f"methods.{subject}" for subject in methods.__all__), *PACKAGES]:
        yield from _public_names(import_module(f"phm_platform.{package}"))


def client_results() -> list[type]:
    for module in pkgutil.walk_packages(client.__path__, f"{client.__name__}."):
        import_module(module.name)
    shown = (each for each in Shown.__subclasses__() if each.__module__.startswith("phm_platform."))
    return sorted(shown, key=lambda result: result.__name__)


def _public_names(module: ModuleType) -> Iterator[str]:
    offered = {name: getattr(module, name) for name in getattr(module, "__all__", [])}
    rows = [_row(name, value) for name, value in offered.items() if not inspect.ismodule(value)]
    if rows:
        yield f"## `{module.__name__}`"
        yield _docstring(module)
        yield markdown_table(["Name", "Is"], rows)
    for value in filter(inspect.ismodule, offered.values()):
        yield from _public_names(value)


def _row(name: str, value: Any) -> tuple[str, str]:
    if get_origin(value) is Literal:
        return f"`{name}`", f"One of {_listed(map(repr, get_args(value)))}."
    if not callable(value):
        return f"`{name}`", f"A constant `{type(value).__name__}`."
    members = _members(value) if inspect.isclass(value) else {}
    has = f" Has {_listed(members)}." if members else ""
    return f"`{_spelling(name, value)}`", _summary(value) + has


def _members(cls: type) -> dict[str, Any]:
    """A class's public methods and properties, but for those that all estimators share."""
    return {
        name: getattr(cls, name)
        for base in cls.__mro__
        if base.__module__.startswith("phm_platform") and ".common." not in base.__module__
        for name, member in vars(base).items()
        if not name.startswith(("_", "model_"))
        and (inspect.isroutine(member) or isinstance(member, property))
    }


def _fields(cls: type) -> list[str]:
    return [field.name for field in dataclasses.fields(cls) if not field.name.startswith("_")]


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _spelling(name: str, value: Any) -> str:
    """A call without its types. A default that is no plain literal is shown as dots."""
    try:
        signature = inspect.signature(value)
    except (TypeError, ValueError):
        return name
    arguments = [
        each.replace(annotation=each.empty, default=_literal(each.default))
        for each in signature.parameters.values()
        if each.name != "self"
    ]
    return f"{name}{inspect.Signature(arguments)}".replace("=Ellipsis", "=...")


def _literal(default: Any) -> Any:
    is_plain = default is None or type(default) in (bool, int, float, str, tuple)
    is_short = is_plain and len(repr(default)) <= 16
    return default if is_short or default is inspect.Parameter.empty else ...


def _type_name(annotation: Any) -> str:
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    return re.sub(r"(\w+\.)+", "", text)


def _summary(value: Any) -> str:
    return prose((inspect.getdoc(value) or "").split("\n\n")[0].replace("``", "`"))


def _docstring(value: Any) -> str:
    """NumPy's sections become lists."""
    text = (inspect.getdoc(value) or "").replace("``", "`")
    text = re.sub(r"^\w+\n-{3,}\n", "", text, flags=re.MULTILINE)
    return prose(re.sub(r"^(\w[\w, ]*)\n {4}", r"- `\1`: ", text, flags=re.MULTILINE))


def pages() -> dict[Path, str]:
    """Each reference page, as it should read."""
    written = {}
    for write in (tables, settings, commands, python):
        path = Path(__file__).with_name(f"{write.__name__}.md")
        opening = path.read_text(encoding="utf-8").split(MARK)[0]
        written[path] = opening + "\n".join([MARK, "\n\n".join(write())]) + "\n"
    return written


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
