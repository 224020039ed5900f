"""The archive flow: the journal topic ─▶ the history."""

from collections.abc import Iterator

import bytewax.operators as op
from bytewax.dataflow import Dataflow

from ...connectors.history.journal_sink import EntryRows, JournalSink
from ...connectors.kafka.reader import Gap, Received
from ...connectors.kafka.source import KafkaSource
from ...connectors.messages.topics import Topic
from ...connectors.recovery.journal import decode_entry
from .decoding import MessageDecoder
from .wiring import Wiring


def archive_flow(wiring: Wiring, run_id: str, sink: JournalSink) -> Dataflow:
    """Told to stop, it first reads the journal to its end."""
    flow = Dataflow("archive")
    decoder = _JournalDecoder(wiring, run_id)
    source = KafkaSource(wiring.cluster, [Topic.JOURNAL], decoder, wiring.stop, drains=True)
    rows = op.stateful_flat_map("once", op.input("journal", flow, source), _rows_once)
    op.output("history", rows, sink)
    return flow


def _rows_once(last: int | None, rows: EntryRows) -> tuple[int | None, list[EntryRows]]:
    """An entry whose number was seen, as after a lost offset, is passed over."""
    if rows.sequence is None:
        return last, [rows]
    return (last, []) if rows.sequence <= (last or 0) else (rows.sequence, [rows])


class _JournalDecoder(MessageDecoder):
    def __init__(self, wiring: Wiring, run_id: str) -> None:
        super().__init__(wiring)
        self._run_id = run_id

    def on_messages(self, batch: list[Received | Gap]) -> Iterator[tuple[str, EntryRows]]:
        for message in batch:
            if isinstance(message, Gap):
                area_id = self.wiring.area_ids[0]
                yield area_id, EntryRows(area_id, None, [self.report_gap(message)])
            elif entry := decode_entry(message.value, self._run_id):
                records = [entry.row(), *entry.records]
                yield entry.area_id, EntryRows(entry.area_id, entry.sequence, records)

    def on_tick(self) -> Iterator[tuple[str, EntryRows]]:
        """It lets the sink write the rows that wait, even while dispatch is down.

        It also renews every key's snapshot, so that none is left from an epoch that a crash undid.
        """
        self.wiring.ready.set()
        return ((area_id, EntryRows(area_id, None, [])) for area_id in self.wiring.area_ids)
