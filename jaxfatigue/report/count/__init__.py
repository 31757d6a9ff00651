"""How a count of cycles is shown."""
