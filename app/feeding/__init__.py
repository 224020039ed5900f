"""Getting data onto the topics: `sirenflow feed`, `publish`, and `check --kafka`."""
