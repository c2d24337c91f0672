"""Every table, declared once. They are found in the modules below, subject by subject."""

import pkgutil
from functools import cache
from importlib import import_module

from phm_platform.warehouse.declaration import Table, layout_of


@cache
def all_tables() -> dict[str, type[Table]]:
    """The declared tables by SQL name, subject by subject. A shared base starts with ``_``."""
    tables = {}
    for found in pkgutil.walk_packages(__path__, f"{__name__}."):
        module = import_module(found.name)
        for name, value in vars(module).items():
            declared_here = isinstance(value, type) and value.__module__ == module.__name__
            if declared_here and issubclass(value, Table) and not name.startswith("_"):
                tables[layout_of(value).name] = value
    return tables
