"""`sirenflow schema`: prints the JSON Schema of one of our topics."""

from typing import Annotated

import typer

from ....models.core.errors import InputError


def command(
    topic: Annotated[str, typer.Argument(help="Such as incidents, units or decisions.")],
) -> None:
    """Print the JSON Schema of a topic's messages."""
    from ....connectors.messages.schemas import RECEIVED, SENT, as_text

    public = {known.value: known for known in (*SENT, *RECEIVED)}
    if topic not in public:
        raise InputError(f"{topic!r} is no public topic. Name one of: {', '.join(public)}.")
    print(as_text(public[topic]), end="")
