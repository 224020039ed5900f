"""What a fit hands to `init`."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...models.core.archive import Shift


class FittedValue(NamedTuple):
    """A dotted scenario key, its value as plain TOML data, and a line on where it comes from."""

    key: str
    value: object
    why: str


@dataclass
class Fitted:
    """A scenario's fitted values, and the files that go with them.

    `roster` has dated shifts, `tables` the rows of other small files by name, `proposals` values
    to write as comments, and `notes` what a person should look at. A key in `stated` is the
    user's, and is never given a value.
    """

    stated: frozenset[str] = frozenset()
    values: list[FittedValue] = field(default_factory=list)
    roster: tuple[Shift, ...] = ()
    tables: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    proposals: list[FittedValue] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def states(self, *keys: str) -> bool:
        """Whether the user set any of the keys, a table that holds one, or a key within one."""
        return any(
            f"{key}.".startswith(f"{own}.") or own.startswith(f"{key}.")
            for key in keys
            for own in self.stated
        )

    def set(self, key: str, value: object, why: str = "") -> None:
        if not self.states(key):
            self.values.append(FittedValue(key, value, why))
