"""The policies that are each one published method, or a baseline."""

from collections.abc import Callable

from ...models.policy import Policy
from ..world import World

BUILDERS: dict[str, Callable[[World], Policy]] = {}
