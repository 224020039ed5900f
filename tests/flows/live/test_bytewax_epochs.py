"""The history's two-phase commit rests on this behaviour of Bytewax, which it does not document."""

import subprocess
import sys

from bytewax.recovery import init_db_dir

FLOW = """
import os, sys
from datetime import timedelta
from itertools import count

import bytewax.operators as op
from bytewax.dataflow import Dataflow
from bytewax.outputs import FixedPartitionedSink, StatefulSinkPartition
from bytewax.recovery import RecoveryConfig
from bytewax.run import cli_main
from bytewax.testing import TestingSource

class Sink(FixedPartitionedSink, StatefulSinkPartition):
    def list_parts(self):
        return ["only"]

    def build_part(self, step_id, for_part, resume_state):
        print(resume_state, flush=True)
        self.first = self.epochs = resume_state or 0
        return self

    def write_batch(self, values):
        if self.epochs == self.first + 3:
            os._exit(0)

    def snapshot(self):
        self.epochs += 1
        return self.epochs

flow = Dataflow("epochs")
op.output("out", op.input("in", flow, TestingSource(("key", n) for n in count())), Sink())
cli_main(flow, epoch_interval=timedelta(0), recovery_config=RecoveryConfig(sys.argv[1]))
"""


def test_a_snapshot_is_stored_before_the_next_epochs_first_item(tmp_path):
    init_db_dir(tmp_path, 1)
    command = [sys.executable, "-c", FLOW, tmp_path]
    resumed_from = [subprocess.check_output(command, text=True, timeout=120) for _ in range(3)]
    assert resumed_from == ["None\n", "3\n", "6\n"]
