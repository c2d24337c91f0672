"""How fast each engine wears, and how long it has left."""
