"""Adding users' files to the store. A module here takes one kind of file."""
