"""How a reliability analysis is shown."""
