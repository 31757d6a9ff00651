"""Users' tables and saved fields."""
