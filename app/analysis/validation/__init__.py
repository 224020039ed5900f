"""Replays the agency's own practice, and sets it beside the record of the same calls."""

from .assessing import assess
from .printing import print_validation
from .validating import validate, validate_into

__all__ = ["assess", "print_validation", "validate", "validate_into"]
