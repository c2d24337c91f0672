"""What a release offered stays: names, arguments, flags, settings and stored columns.

``python -m phm_platform_tests.test_promises`` adds today's offer to the list, for a new release.
"""

import inspect
from importlib import import_module
from pathlib import Path

from docs.generate import all_commands
from phm_platform import methods
from phm_platform.settings import Settings
from phm_platform.settings.template import describe_sections
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.tables import all_tables

PROMISES = Path(__file__).with_name("promises.txt")
PACKAGES = ["errors", "readers", "report", "settings", "simulate", "warehouse"]


def offered():
    """Each thing on offer, with its parts: a function's arguments, a table's columns, and so on."""
    offer = {}
    for package in [*PACKAGES, *(f"methods.{subject}" for subject in methods.__all__)]:
        module = import_module(f"phm_platform.{package}")
        for name in module.__all__:
            offer[f"{package}.{name}"] = arguments_of(getattr(module, name))
    for name, command in all_commands():
        offer[name] = [word for each in command.params for word in each.opts + each.secondary_opts]
    for section in describe_sections(Settings()):
        offer[f"[{section.name}]"] = [key.name for key in section.keys]
    for name, table in all_tables().items():
        offer[f"table {name}"] = [f"{c.name}:{c.sql_type}" for c in layout_of(table).columns]
    return offer


def arguments_of(value):
    try:
        return list(inspect.signature(value).parameters)
    except (TypeError, ValueError):
        return []


def promised():
    lines = (line.partition(" =") for line in PROMISES.read_text().splitlines())
    return {name: parts.split() for name, _, parts in lines}


def test_nothing_that_was_released_is_gone():
    offer, promises = offered(), promised()
    assert [name for name in promises if name not in offer] == []
    lost = [(name, part) for name in promises for part in promises[name] if part not in offer[name]]
    assert lost == []


if __name__ == "__main__":
    test_nothing_that_was_released_is_gone()
    lines = [" ".join([name, "=", *parts]) for name, parts in sorted(offered().items())]
    PROMISES.write_text("\n".join(lines) + "\n")
