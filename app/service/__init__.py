"""`sirenflow run`: a supervisor, and a process for each role that it starts."""

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
"""The roles' environment, unless the user says otherwise. NumPy reads it when it is imported."""
