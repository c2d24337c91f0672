"""The tables of engines."""
