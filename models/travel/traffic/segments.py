"""The vendors' segments that one shard knows: their shapes, and the edges that they lie on."""

from array import array
from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct, field

from ...core.events import Segment
from ...core.types import Floats, Ints
from ..roads.network import RoadNetwork
from .matching import Matcher
from .readings import CLOSED_PIECE


class SegmentsState(Struct):
    """The stored part of `VendorSegments`.

    A segment has a row once it has a reading. `row`, `edge` and `covered` list its matches.
    """

    network: str
    ids: list[str] = []
    shapes: dict[str, bytes] = {}
    new_rows: set[int] = set()
    row: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    edge: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    covered: Floats = field(default_factory=lambda: np.empty(0))


class VendorSegments:
    """The vendors' segments that a shard knows, matched to edges.

    A shape is matched once its segment has a reading, and again if it or the map changes.
    """

    def __init__(self, network: RoadNetwork, state: SegmentsState | None = None) -> None:
        self._network = network
        self._matcher = Matcher(network)
        self.state = state = state or SegmentsState(network.fingerprint)
        if state.network != network.fingerprint:
            every = set(range(len(state.ids)))
            self.state = SegmentsState(network.fingerprint, state.ids, state.shapes, every)
        self._row_of = {id: row for row, id in enumerate(state.ids)}
        self._sum_up()

    def rows(self, segment_ids: Sequence[str]) -> Ints:
        row_of, state = self._row_of, self.state
        try:
            return np.fromiter(map(row_of.__getitem__, segment_ids), np.int64, len(segment_ids))
        except KeyError:
            for id in segment_ids:
                if id not in row_of:
                    row_of[id] = len(state.ids)
                    state.new_rows.add(len(state.ids))
                    state.ids.append(id)
            return self.rows(segment_ids)

    def learn(self, segments: Iterable[Segment]) -> None:
        state = self.state
        for segment in segments:
            shape = array("d", segment.lat + segment.lon).tobytes()
            if state.shapes.get(segment.segment_id) != shape:
                state.shapes[segment.segment_id] = shape
                if segment.segment_id in self._row_of:
                    state.new_rows.add(self._row_of[segment.segment_id])

    def match_new(self) -> bool:
        """Returns whether there was anything new."""
        state = self.state
        if not state.new_rows:
            return False
        rows = [row for row in sorted(state.new_rows) if state.ids[row] in state.shapes]
        shapes = [np.frombuffer(state.shapes[state.ids[row]]).reshape(2, -1) for row in rows]
        found, old = self._matcher.match(shapes), ~np.isin(state.row, rows)
        state.row = np.append(state.row[old], np.array(rows, np.int64)[found.shape])
        state.edge = np.append(state.edge[old], found.edge)
        state.covered = np.append(state.covered[old], found.covered)
        state.new_rows = set()
        self._sum_up()
        return True

    def _sum_up(self) -> None:
        """`matched` and `edges` list each once, and `of_match` and `on_edge` point into them."""
        network, state = self._network, self.state
        self.matched, self.of_match = np.unique(state.row, return_inverse=True)
        self.edges, self.on_edge = np.unique(state.edge, return_inverse=True)
        metres = state.covered * network.length_m[network.edge_segment[state.edge]]
        seconds = np.bincount(self.of_match, state.covered * network.free_s[state.edge])
        self.road_kmh = 3.6 * np.bincount(self.of_match, metres) / seconds
        wholes = ((row, id.partition(CLOSED_PIECE)) for id, row in self._row_of.items())
        pairs = [(row, self._row_of.get(whole, row)) for row, (whole, mark, _) in wholes if mark]
        self.pieces, self.whole_of_piece = np.array(pairs, np.int64).reshape(-1, 2).T
        self.without_shape = len(self._row_of.keys() - state.shapes.keys())
