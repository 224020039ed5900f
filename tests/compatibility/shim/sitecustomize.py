"""Gives each Python process of a staged service the stage's clock and its cluster's id.

Saved state holds times, and offsets that count only on the cluster that gave them. With these two
set, a sample resumes minutes after it was written and on the same cluster, whenever the test runs.
"""

import mmap
import os
import struct
import time
from pathlib import Path

from confluent_kafka.admin import ClusterMetadata

with Path(os.environ["STAGE_CLOCK"]).open("rb") as file:
    _offset, _wall = mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ), time.time

time.time = lambda: _wall() + struct.unpack_from("d", _offset)[0]
ClusterMetadata.cluster_id = property(lambda _: os.environ["STAGE_CLUSTER"], lambda *_: None)
