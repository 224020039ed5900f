"""Schemas from a Confluent-compatible registry, fetched on a thread so that no reader waits on it.

It needs the `registry` extra: confluent-kafka's own client, and fastavro.

A schema's id may be in a message's first bytes or in a header. Protobuf is refused, and so is an id
that the registry says it lacks. While the registry is down or refuses the login, a message whose
schema is unknown waits, even across a restart, and every other goes on. JSON Schema needs the
registry only for decimals sent as bytes. Schemas are not stored, so after a restart every Avro
message waits. With 100,000 waiting, reading pauses.
"""

import io
import json
import logging
import re
import threading
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...models.core.errors import InputError
from ...models.core.limits import MAX_NESTING
from .fields import BadMessage
from .logical_types import Conversions, conversions_of, convert

RETRY_S = 1.0
PATIENCE_S = 1.0
"""A look-up that takes longer than this counts as trouble."""
UNKNOWN_FOR_S = 30.0
MAX_SCHEMAS = 10_000
_DEFAULTS = {"timeout": 5, "max.retries": 0}
_SECRET_WORDS = ("password", "secret", "token", "user.info")
log = logging.getLogger("sirenflow.registry")

SchemaId = int | str
"""A number, or a GUID."""


class Schema(NamedTuple):
    """What a registry said of an id. `avro` is parsed; `problem` is why it cannot be used."""

    conversions: Conversions
    avro: Any = None
    problem: str | None = None
    expires: float = float("inf")

    def read_avro(self, body: bytes) -> Any:
        import fastavro

        if self.avro is None:
            raise BadMessage(self.problem or "its schema is a JSON Schema, but it is not JSON.")
        stream = io.BytesIO(body)
        try:
            record = fastavro.schemaless_reader(stream, self.avro, None)
        except Exception as error:  # damaged bytes fail in a dozen ways
            problem = type(error).__name__
        else:
            if not (left := len(body) - stream.tell()):
                return convert(record, self.conversions)
            problem = f"{left:,} bytes are left over"
        raise BadMessage(f"it does not fit its Avro schema ({problem}). Check its sender.")


class SchemaRegistry:
    """The schemas known so far. `settings` are those of confluent-kafka's `SchemaRegistryClient`.

    `version` rises whenever a schema comes. `failure` is what went wrong when it was last asked.
    """

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._secrets = _secrets_in(settings)
        try:
            import fastavro  # noqa: F401
            from confluent_kafka.schema_registry import SchemaRegistryClient

            self._client = SchemaRegistryClient(_DEFAULTS | dict(settings))
        except ImportError:
            raise InputError(
                "kafka.registry needs an extra. Install it: pip install 'sirenflow[registry]'."
            ) from None
        except (OSError, TypeError, ValueError) as error:
            raise InputError(
                f"kafka.registry: {self._explain(error)}. Give a url, and any other settings of "
                "confluent-kafka's SchemaRegistryClient."
            ) from None
        self.version = 0
        self._known: dict[SchemaId, Schema] = {}
        self._wanted: dict[SchemaId, None] = {}
        self._lock = threading.Lock()
        self._fetching = False
        self._asked_at = 0.0
        self.failure = ""

    def known(self, id: SchemaId) -> Schema | None:
        return self._known.get(id)

    @property
    def trouble(self) -> str:
        """Why a schema that was asked for has not come; empty if it may be about to."""
        is_slow = self._fetching and time.monotonic() > self._asked_at + PATIENCE_S
        return self.failure or ("it has not answered yet" if is_slow else "")

    def ask(self, id: SchemaId) -> Schema | None:
        """The schema if it is known. If not, it is asked for until the registry answers."""
        if (schema := self._known.get(id)) and time.monotonic() < schema.expires:
            return schema
        with self._lock:
            if (schema := self._known.get(id)) and time.monotonic() < schema.expires:
                return schema
            if len(self._wanted) < MAX_SCHEMAS:
                self._wanted[id] = None
            if not self._fetching:
                self._fetching, self._asked_at = True, time.monotonic()
                threading.Thread(target=self._fetch_wanted, name="registry", daemon=True).start()
        return None

    def close(self) -> None:
        """Stop asking."""
        with self._lock:
            self._wanted = {}

    def _fetch_wanted(self) -> None:
        """Schemas that were awaited together come together, and so do their messages, in order."""
        fetched: dict[SchemaId, Schema] = {}
        failed: dict[SchemaId, str] = {}
        while True:
            with self._lock:
                id = next((id for id in self._wanted if id not in fetched | failed), None)
                if id is None:
                    self._publish(fetched, next(iter(failed.values()), ""))
                    if not self._wanted:
                        self._fetching = False
                        return
            if id is None:
                fetched, failed = {}, {}
                time.sleep(RETRY_S)
                continue
            try:
                fetched[id] = self._fetch(id)
            except Exception as error:  # whatever it is, the messages wait and it is asked again
                failed[id] = self._explain(error)

    def _publish(self, fetched: dict[SchemaId, Schema], trouble: str) -> None:
        if trouble and trouble != self.failure:
            log.warning("the schema registry gave no schema (%s), and is asked again", trouble)
        if len(self._known) > MAX_SCHEMAS:
            self._known = {id: one for id, one in self._known.items() if not one.problem}
        self._known = self._known | fetched
        self._wanted = {id: None for id in self._wanted if id not in fetched}
        self.failure = trouble
        self.version += bool(fetched)

    def _fetch(self, id: SchemaId) -> Schema:
        from confluent_kafka.schema_registry.error import SchemaRegistryError

        client = self._client
        try:
            found = client.get_schema(id) if isinstance(id, int) else client.get_schema_by_guid(id)
            sources = [*self._references(found, 0), found]
        except SchemaRegistryError as error:
            # A bare 404 is more likely a wrong url or a proxy, which can be mended.
            if error.http_status_code != 404 or not str(error.error_code).startswith("404"):
                raise
            problem = f"the registry has no schema {id}. Check kafka.registry.url."
            return Schema({}, problem=problem, expires=time.monotonic() + UNKNOWN_FOR_S)
        return _parse(id, found.schema_type or "AVRO", [one.schema_str or "" for one in sources])

    def _references(self, schema: Any, depth: int) -> list[Any]:
        """The schemas that it names, each after those that they name."""
        found = []
        for reference in (schema.references or ()) if depth < MAX_NESTING else ():
            named = self._client.get_version(reference.subject, reference.version).schema
            found += [*self._references(named, depth + 1), named]
        return found

    def _explain(self, error: Exception) -> str:
        text = str(error) or type(error).__name__
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return " ".join(text.split())[:200]


def _secrets_in(settings: Mapping[str, Any]) -> list[str]:
    secrets = [str(v) for key, v in settings.items() if any(w in key for w in _SECRET_WORDS)]
    urls = f"{settings.get('url')},{settings.get('proxy')}"
    secrets += re.findall(r"([^/,]*)@", urls)
    return [part for secret in secrets for part in (secret, secret.partition(":")[2]) if part]


def _parse(id: SchemaId, kind: str, texts: list[str]) -> Schema:
    import fastavro

    if kind not in ("AVRO", "JSON"):
        return Schema({}, problem=f"schema {id} is {kind}. Send Avro or JSON Schema.")
    named, named_conversions = {}, {}
    schema = Schema({})
    try:
        for source in map(json.loads, dict.fromkeys(texts)):
            # Connect writes defaults that fastavro takes for mistakes, and a reader needs none.
            lenient = {"_ignore_default_error": True}
            avro = fastavro.parse_schema(source, named, **lenient) if kind == "AVRO" else None
            schema = Schema(conversions_of(source, named_conversions), avro)
    except Exception as error:
        return Schema({}, problem=f"schema {id} cannot be parsed ({str(error)[:200]}).")
    return schema
