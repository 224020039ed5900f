"""The models that `sirenflow train` can fit: a module for each, which defines `command`."""
