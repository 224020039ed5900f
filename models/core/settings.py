"""The base of every group of settings."""

from msgspec import Struct


class Settings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of the scenario file. Bounds go in the annotations, and are checked on loading."""
