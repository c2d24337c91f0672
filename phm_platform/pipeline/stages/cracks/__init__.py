"""Crack growth: readings -> rates -> regimes and Paris laws -> lives, laws and summaries."""
