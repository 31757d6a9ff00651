"""How the life of a monitored structure is shown."""
