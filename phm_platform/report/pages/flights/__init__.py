"""The pages about flights."""
