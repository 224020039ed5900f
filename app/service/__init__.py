"""`sirenflow run`: a supervisor, and a process for each role that it starts."""
