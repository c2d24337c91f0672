"""The stages, by subject. A module or package here is one group of assets in the Dagster UI."""
