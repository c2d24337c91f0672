"""Adding crack-growth tests: records of length against cycles, or ready rate curves."""
