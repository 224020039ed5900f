"""What one copy of dispatch keeps from term to term."""

from dataclasses import dataclass, field

from ....connectors.kafka.ends import EndWatch
from ....connectors.recovery.heartbeats import Stage
from ....models.core.errors import InputError
from .. import metrics
from ..status import LeaderStanding
from ..wiring import Wiring
from .checkpointing import Checkpoints
from .publishing import Publisher


@dataclass
class Copy:
    """The parts that the dispatch flow's source and sink share. Both run on one thread.

    `simulated` are the areas without a status feed, and `warm` those that have compiled their
    code. `stage` is how far this copy's term has come. `failure` is why the flow ended unasked.
    `answers_due` counts the orders whose answers have not yet reached the sink.
    """

    wiring: Wiring
    takeover_s: float
    simulated: set[str]
    publisher: Publisher
    checkpoints: Checkpoints
    ends: EndWatch
    warm: set[str] = field(default_factory=set)
    caught_up: set[str] = field(default_factory=set)
    answers_due: int = 0
    failure: InputError | None = None

    @property
    def stage(self) -> Stage:
        is_whole = len(self.caught_up) == len(self.wiring.area_ids)
        return Stage.LEADING if is_whole else Stage.CATCHING_UP

    def stand(self, standing: LeaderStanding | None) -> None:
        """Tell the supervisor, Prometheus and this copy's other roles."""
        wiring = self.wiring
        if standing is not wiring.status.standing:
            metrics.LEADER.set(standing is LeaderStanding.LEADER)
            if wiring.lead_flag:
                wiring.lead_flag.set(standing is LeaderStanding.LEADER)
            if standing:
                wiring.ready.set()
            wiring.status.stand(standing)
