"""Every table, declared once. A module of this package holds the tables of one subject."""

import pkgutil
from functools import cache
from importlib import import_module

from phm_platform.warehouse.declaration import Table, layout_of


@cache
def all_tables() -> dict[str, type[Table]]:
    """The declared tables by SQL name, subject by subject. A shared base starts with ``_``."""
    tables = {}
    for found in pkgutil.iter_modules(__path__):
        module = import_module(f"{__name__}.{found.name}")
        for name, value in vars(module).items():
            declared_here = isinstance(value, type) and value.__module__ == module.__name__
            if declared_here and issubclass(value, Table) and not name.startswith("_"):
                tables[layout_of(value).name] = value
    return tables
