"""Tables of tests without lives: `reading`, and a module for each layout."""
