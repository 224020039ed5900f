"""Replays the agency's own practice, and sets it beside the record of the same calls."""

from .assessing import assess, has_record
from .explaining import in_brief
from .printing import print_validation
from .validating import validate, write_validation

__all__ = ["assess", "has_record", "in_brief", "print_validation", "validate", "write_validation"]
