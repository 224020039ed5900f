"""`sirenflow sql`: running a user's query, and printing its rows."""
