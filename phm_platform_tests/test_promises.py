"""What a release offered stays: names, arguments, flags, settings, columns, assets and jobs.

``python -m phm_platform_tests.test_promises`` adds today's offer to the list, for a new release.
"""

import inspect
import re
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import phm_platform
from docs.generate import all_commands, client_results
from phm_platform import methods
from phm_platform.settings import Settings
from phm_platform.settings.template import describe_sections
from phm_platform.warehouse import Home, open_published
from phm_platform.warehouse.declaration import PrivateTable, layout_of
from phm_platform.warehouse.publishing import publish
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables import all_tables

PROMISES = Path(__file__).with_name("promises.txt")
PACKAGES = ["client", "errors", "readers", "report", "settings", "simulate", "warehouse"]


def offered():
    """Each thing on offer, with its parts: a function's arguments, a table's columns, and so on."""
    offer = {**offered_by_dagster(), **offered_in_sql()}
    offer |= described("connect", phm_platform.connect)
    for result in client_results():
        offer[f"result {result.__name__}"] = members_of(result)
    for package in [*PACKAGES, *(f"methods.{subject}" for subject in methods.__all__)]:
        offer |= offered_by_module(package)
    for name, command in all_commands():
        offer[name] = [word for each in command.params for word in each.opts + each.secondary_opts]
    for section in describe_sections(Settings()):
        offer[f"[{section.name}]"] = [key.name for key in section.keys]
    for name, table in all_tables().items():
        if not issubclass(table, PrivateTable):
            offer[f"table {name}"] = [f"{c.name}:{c.sql_type}" for c in layout_of(table).columns]
    return offer


def offered_by_module(package):
    offer, module = {}, import_module(f"phm_platform.{package}")
    for name in getattr(module, "__all__", []):
        value = getattr(module, name)
        offer |= described(f"{package}.{name}", value)
        if inspect.ismodule(value):
            offer |= offered_by_module(f"{package}.{name}")
    return offer


def described(name, value):
    """Its arguments, the places of those that may go unnamed, and a class's members."""
    try:
        arguments = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        arguments = []
    arguments = [each for each in arguments if each.name != "self" and each.name[0] != "_"]
    offer = {name: [each.name for each in arguments]}
    unnamed = [each.name for each in arguments if each.kind == each.POSITIONAL_OR_KEYWORD]
    if len(unnamed) > 1:
        offer[f"{name} in order"] = [f"{place}:{each}" for place, each in enumerate(unnamed)]
    if inspect.isclass(value) and (members := members_of(value)):
        offer[f"{name} members"] = members
        for member in members:
            if inspect.isroutine(method := getattr(value, member, None)):
                offer |= described(f"{name}.{member}", method)
    return offer


def members_of(cls):
    """Public methods, properties and fields, and the attributes that its own code sets."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("phm_platform"):
            names |= {*vars(base), *inspect.get_annotations(base)}
            names |= set(re.findall(r"\bself\.(\w+)\b(?![(\w])", inspect.getsource(base)))
    return sorted(name for name in names if not name.startswith(("_", "model_config")))


def offered_by_dagster():
    from phm_platform.definitions import defs

    repository = defs.get_repository_def()
    return {
        "dagster assets": sorted(k.to_user_string() for k in repository.assets_defs_by_key),
        "dagster jobs": sorted(name for name in repository.job_names if not name.startswith("_")),
        "dagster sensors": sorted(each.name for each in repository.sensor_defs),
        "dagster schedules": sorted(each.name for each in repository.schedule_defs),
    }


def offered_in_sql():
    with TemporaryDirectory() as folder:
        publish(Store(Home.locate(folder)))
        with open_published(folder) as db:
            views = db.execute(
                "SELECT table_name, list(column_name || ':' || data_type ORDER BY column_index) "
                "FROM duckdb_columns() SEMI JOIN duckdb_views() ON table_name = view_name "
                "WHERE NOT internal GROUP BY ALL"
            ).fetchall()
            macros = db.execute(
                "SELECT function_name, parameters FROM duckdb_functions() WHERE NOT internal"
            ).fetchall()
    return {
        **{f"view {n}": " ".join(c).split() for n, c in views if n not in all_tables()},
        **{f"macro {name}": parameters for name, parameters in macros},
    }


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
