"""``phm init``."""

from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, say
from phm_platform.warehouse.home import Home

# SQLAlchemy would pick psycopg 3 by default, and dagster-postgres brings psycopg2.
_POSTGRES_STORAGE = """
storage:
  postgres:
    postgres_db:
      scheme: postgresql+psycopg2
      hostname: {env: PHM_POSTGRES_HOST}
      port: {env: PHM_POSTGRES_PORT}
      db_name: {env: PHM_POSTGRES_DB}
      username: {env: PHM_POSTGRES_USER}
      password: {env: PHM_POSTGRES_PASSWORD}
"""


def init(
    postgres: Annotated[
        bool,
        typer.Option(
            "--postgres", help="Keep Dagster's history in the PostgreSQL of $PHM_POSTGRES_*."
        ),
    ] = False,
    home: HomeOption = None,
) -> None:
    """Create a home, so that its phm.toml can be edited before anything is added."""
    from phm_platform.pipeline.homes import open_home
    from phm_platform.pipeline.instance import open_instance

    place = Home.locate(home)
    with open_home(place):
        instance_file = place.dagster / "dagster.yaml"
        text = instance_file.read_text(encoding="utf-8")
        if postgres and "\nstorage:" not in text:
            instance_file.write_text(text + _POSTGRES_STORAGE, encoding="utf-8")
        # Creating Dagster's tables here spares the services a race to do so.
        open_instance(place).dispose()
    say(f"The home is {place.root}. Its settings are in {place.settings_file.name}.")
