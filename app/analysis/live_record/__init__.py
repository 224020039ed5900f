"""Takes a live service's record, such as a shadow trial's, in the place of the archive."""

from .advice import read_trial
from .archive import load_live_record

__all__ = ["load_live_record", "read_trial"]
