"""The stages, by subject. A subject is one group of assets in the Dagster UI."""
