"""What the platform could not use, and the models that it holds."""

from phm_platform.warehouse.declaration import PrivateTable, Table, column
from phm_platform.warehouse.tables.common import source_file_column


class RejectedFiles(Table):
    """One row per file that could not be read. Adding it again, mended, clears the row."""

    source_file: str = source_file_column()
    reason: str = column("Why it was rejected, and what would mend it.")
    source_path: str = column("Where the file was.")

    class Config:
        name = "rejected_files"
        unique = ("source_path",)


class LostFiles(PrivateTable):
    """One row per stored file that was found missing or damaged. The views do without it."""

    path: str = column("Relative to the home.")

    class Config:
        name = "lost_files"
        unique = ("path",)


class SkippedWork(Table):
    """One row per flight, engine or source that a stage set aside."""

    stage: str = column("The Dagster asset.")
    key: str = column("The flight, engine or source; empty for a stage over the whole fleet.")
    status: str = column(
        "skipped: the data does not allow it. failed: an unforeseen error, tried again later.",
        isin=["skipped", "failed"],
    )
    reason: str = column("Why.")

    class Config:
        name = "skipped_work"
        unique = ("stage", "key")


class ModelVersions(Table):
    """One row per fitted model in use."""

    stage: str = column("The Dagster asset that fitted it.")
    key: str = column("The source or engine that it belongs to; empty for a fleet model.")
    version: int = column("Goes up each time a fit gives a different model.", ge=1)

    class Config:
        name = "model_versions"
        unique = ("stage", "key")
