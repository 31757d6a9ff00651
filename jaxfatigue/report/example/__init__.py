"""How a worked example is shown."""
