"""Searching the published flights for what resembles a stretch, a curve or a flight."""
