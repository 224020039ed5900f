"""Names each model's state, so that a decision can say what it relied on."""

from hashlib import blake2b

from msgspec import Struct

from ...core.machine import pack
from ...core.records.forecast import ModelVersion
from ...core.types import DAY_S


class FitVersion(Struct):
    """The name of a model's state.

    `survival-1a2b3c4d.12` is a fit, by its digest, on its 12th day of learning since.
    """

    model: str
    digest: str
    incidents: int
    detail: str
    day: int = 0
    dated: float | None = None

    @classmethod
    def of(cls, model: str, fitted: Struct, incidents: int, detail: str = "") -> "FitVersion":
        return cls(model, blake2b(pack(fitted), digest_size=4).hexdigest(), incidents, detail)

    def __str__(self) -> str:
        return f"{self.model}-{self.digest}.{self.day}"

    def learned(self, now: float, incidents: int) -> list[ModelVersion]:
        """Note an online step. The first of each day, once announced, makes a new version."""
        self.incidents += incidents
        if self.dated is None or now // DAY_S == self.dated // DAY_S:
            return []
        self.day += 1
        return [self.record(now, "updated")]

    def record(
        self, now: float, status: str, loss: float | None = None, loss_in_use: float | None = None
    ) -> ModelVersion:
        self.dated = now
        return ModelVersion(
            now, self.model, str(self), status, self.incidents, loss, loss_in_use, self.detail
        )
