"""The figures, subject by subject. Each is None where there is nothing to draw."""
