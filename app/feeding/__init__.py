"""`sirenflow feed`: the vendors that it knows, its loop, and where its messages go."""
