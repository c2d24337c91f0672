"""Assets, partitions, sensors and launching: the only code that imports Dagster."""
