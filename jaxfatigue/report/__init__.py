"""Results for people and for scripts: plots, the terminal, JSON and the HTML page."""
