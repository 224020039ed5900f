"""Joins the areas' states into checkpoints, and keeps them in memory, on disk and on Kafka."""

import logging
import math
import time
from collections.abc import Mapping, Sequence
from itertools import count

from msgspec.structs import replace

from ....connectors.kafka.reader import Positions
from ....connectors.recovery.checkpoints import Checkpoint, CheckpointWriter
from ....connectors.recovery.heartbeats import PrefixInUse, Stage
from ....connectors.recovery.journal import Origin
from ....connectors.recovery.shared_state import SharedState, encode_state
from .. import metrics
from .items import Saved
from .publishing import Publisher

STORE_EVERY_S = 60.0
"""A restart repeats at most this much of the journal. More often would only wear the disk."""
RETRY_EVERY_S = 5.0
log = logging.getLogger("sirenflow.dispatch")


class Checkpoints:
    """The keeper of `last`, the newest checkpoint before which Kafka has every message.

    `settings` has, for each area that this copy serves, those that its saved state depends on.
    """

    def __init__(
        self, last: Checkpoint, writer: CheckpointWriter, settings: Mapping[str, dict[str, str]]
    ) -> None:
        self.last = last
        self._writer = writer
        self._settings = dict(settings)
        self._begun: dict[int, Checkpoint] = {}
        self._numbers = count()
        self._stored_at = -math.inf
        self._unserved: set[str] = set()

    @property
    def is_pending(self) -> bool:
        return bool(self._begun)

    def store_the_next(self) -> None:
        self._stored_at = -math.inf

    def abandon(self) -> None:
        """Forget those that were begun in a term that has ended."""
        self._begun.clear()

    def begin(self, inputs: Positions, handled: set[Origin], outputs: Positions) -> int:
        """The `outputs` are from before the states to come, so they bound what follows."""
        number = next(self._numbers)
        self._begun[number] = Checkpoint(inputs, frozenset(handled), outputs, {})
        return number

    def add(self, part: Saved, publisher: Publisher, stage: Stage) -> None:
        if (checkpoint := self._begun.get(part.number)) is None:
            return
        checkpoint.areas[part.area_id] = part.state
        if len(checkpoint.areas) < len(self._settings):
            return
        del self._begun[part.number]
        if not publisher.commit():
            return
        # An area that is no longer served keeps its state, in case it returns.
        self.last = replace(checkpoint, areas=self.last.areas | checkpoint.areas)
        every_s = RETRY_EVERY_S if self._writer.failing else STORE_EVERY_S
        if time.monotonic() >= self._stored_at + every_s:
            self._store()
            if publisher.own.fenced:
                state = SharedState(self.last, self._settings)
                publisher.beat(stage, before=encode_state(publisher.own.run_id, state))
        metrics.CHECKPOINTS_FAILING.labels("dispatch").set(self._writer.failing)

    def adopt(self, shared: SharedState) -> None:
        """Take the leader's checkpoint for our own."""
        for area_id, theirs in shared.settings.items():
            _check_alike(area_id, theirs, self._settings.get(area_id, {}))
        if unserved := shared.settings.keys() - self._settings.keys() - self._unserved:
            self._unserved |= unserved
            _warn_of(sorted(unserved))
        self.last = shared.checkpoint
        self._store()
        metrics.CHECKPOINTS_FAILING.labels("dispatch").set(self._writer.failing)

    def _store(self) -> None:
        self._stored_at = time.monotonic()
        self._writer.submit(self.last)


def _check_alike(area_id: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    for name, value in ours.items():
        if theirs.get(name, value) != value:
            raise PrefixInUse(
                f"the leader runs {area_id} with {name} = {theirs[name][:80]}, and this copy has "
                f"{value[:80]}. Give every copy the same, or choose another kafka.prefix."
            )


def _warn_of(area_ids: Sequence[str]) -> None:
    log.warning(
        "the leader also serves %s, which this copy would not after a takeover. Give every copy "
        "the same scenarios.",
        ", ".join(area_ids),
    )
