"""The figures that only the workbench draws, since a person chooses what is in them."""
