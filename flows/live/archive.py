"""The archive flow: the journal topic ─▶ the history."""

from collections.abc import Iterator
from typing import Any

import bytewax.operators as op
from bytewax.dataflow import Dataflow

from ...connectors.history.scenario_rows import ScenarioRows
from ...connectors.history.sink import HistorySink
from ...connectors.kafka.reader import Gap, Received
from ...connectors.kafka.source import KafkaSource
from ...connectors.messages.topics import Topic
from ...connectors.recovery.journal import Entry, decode_entry
from .decoding import MessageDecoder
from .wiring import Wiring


def archive_flow(wiring: Wiring, run_id: str, scenario_rows: ScenarioRows) -> Dataflow:
    """Told to stop, it first reads the journal to its end."""
    flow = Dataflow("archive")
    decoder = _JournalDecoder(wiring, run_id)
    source = KafkaSource(wiring.cluster, [Topic.JOURNAL], decoder, wiring.stop, drains=True)
    rows = op.stateful_flat_map("once", op.input("journal", flow, source), _rows_once)
    sink = HistorySink(wiring.folder, "dispatch", before_write=scenario_rows.make_way)
    op.output("history", rows, sink)
    return flow


def _rows_once(last: int | None, keyed: tuple[str, Any]) -> tuple[int | None, list[Any]]:
    """An entry whose number was seen, as after a lost offset, is passed over."""
    area_id, entry = keyed
    if not isinstance(entry, Entry):
        return last, [keyed]
    if entry.sequence <= (last or 0):
        return last, []
    return entry.sequence, [(area_id, record) for record in (entry.row(), *entry.records)]


class _JournalDecoder(MessageDecoder):
    def __init__(self, wiring: Wiring, run_id: str) -> None:
        super().__init__(wiring)
        self._run_id = run_id

    def on_messages(self, batch: list[Received | Gap]) -> Iterator[Any]:
        for message in batch:
            if isinstance(message, Gap):
                area_id = self.wiring.area_ids[0]
                yield area_id, (area_id, self.report_gap(message))
            elif entry := decode_entry(message.value, self._run_id):
                yield entry.area_id, (entry.area_id, entry)

    def on_tick(self) -> Iterator[Any]:
        """It shows the sink that an epoch has begun, even while dispatch is down.

        It also renews every key's snapshot, so that none is left from an epoch that a crash undid.
        """
        self.wiring.ready.set()
        return ((area_id, (area_id, None)) for area_id in self.wiring.area_ids)
