"""The tables of flights."""
