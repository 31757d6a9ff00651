"""How the life of a whole part is shown."""
