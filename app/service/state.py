"""The state folder: a run folder, with locks and what the flows recover from in `service/`."""

import fcntl
import hashlib
import os
import shutil
import socket
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec
from bytewax.recovery import init_db_dir
from msgspec.structs import replace

from ...connectors.history.files import HISTORY, SEED, atomically, table_folder, write_seeds
from ...connectors.history.folder import SERVICE, read_marker, write_marker
from ...models.core.errors import InputError
from ..scenario.assembly.travel import on_roads
from ..scenario.loaded import LoadedScenario
from .setup import Role, Setup

FORMAT = 1
RECOVERY = "service"
LOCKS = ".locks"
FULL_DISK_BYTES = 8 << 20
STORES = (Role.LEARN, Role.PLAN, Role.ARCHIVE)
_NEW_FOLDER = "start on a new --state folder: published decisions are still honoured"


class Manifest(msgspec.Struct, frozen=True):
    """A state folder's identity. `areas` has the settings that each one's saved state needs."""

    format: int
    run_id: str = ""
    prefix: str = ""
    policy: str = ""
    created_at: float = 0.0
    areas: dict[str, dict[str, str]] = {}


def checkpoint_path(state: Path) -> Path:
    return state / RECOVERY / "dispatch.checkpoint"


def store_folder(state: Path, role: Role) -> Path:
    return state / RECOVERY / role


def lead_flag_path(state: Path) -> Path:
    return state / LOCKS / "leading"


def copy_id(state: Path) -> str:
    """What tells this folder from every other, and from a copy of it. It is not stored."""
    where = socket.gethostname(), str(state.resolve()), (state / RECOVERY).stat().st_ino
    return hashlib.sha256(repr(where).encode()).hexdigest()[:16]


def join_run(state: Path, run_id: str) -> bool:
    """Make a folder that has not yet done anything part of another's run. Whether it could."""
    journal = {path.name for path in table_folder(state, "journal").glob("*.parquet")} - {SEED}
    if journal or checkpoint_path(state).exists():
        return False
    with locked(state, "start", patience_s=60.0):
        _write_manifest(state / RECOVERY, replace(read_manifest(state), run_id=run_id))
    return True


def read_manifest(state: Path) -> Manifest:
    path = state / RECOVERY / "manifest.json"
    try:
        manifest = msgspec.json.decode(path.read_bytes(), type=Manifest)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{state} is not the state folder of a live service.") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or {_NEW_FOLDER}.") from None
    if manifest.format != FORMAT:
        raise InputError(
            f"{state} is in state format {manifest.format}, and this Sirenflow reads format "
            f"{FORMAT}. Upgrade Sirenflow."
        )
    return manifest


def check_fits(state: Path, manifest: Manifest, loaded: LoadedScenario) -> None:
    _check_unchanged(state, manifest.areas.get(loaded.area.id, {}), _fixed_settings(loaded))


@contextmanager
def locked(state: Path, name: str, patience_s: float) -> Iterator[None]:
    """The kernel frees the lock when its holder dies, and no child inherits it."""
    (state / LOCKS).mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + patience_s
    with (state / LOCKS / name).open("a") as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise InputError(
                        f"--state {state} is in use: another Sirenflow is already running on it "
                        f"and holds the lock for {name}. Stop that one, or name another folder."
                    ) from None
                time.sleep(0.05)
        yield


@contextmanager
def opened(setup: Setup) -> Iterator[str]:
    """Lock the folder for our roles, and make it or check that it fits. Yields the run's id."""
    state = setup.state
    _check_is_ours(state)
    with ExitStack() as locks:
        for role in setup.local_roles:
            locks.enter_context(locked(state, f"{role}-{setup.host_index}", patience_s=1.0))
        with locked(state, "start", patience_s=60.0):
            run_id = _prepare(setup) if setup.is_primary else ""
        yield run_id


def _check_is_ours(state: Path) -> None:
    if state.exists() and not state.is_dir():
        raise InputError(f"--state {state} is a file. Name a folder.")
    marker = read_marker(state)
    if marker and marker.kind != SERVICE:
        raise InputError(f"--state {state} holds a {marker.kind}. Name a new or empty folder.")
    if not marker and any((state / name).exists() for name in (HISTORY, RECOVERY, "summary.json")):
        raise InputError(f"--state {state} holds files that are not ours. Name a new folder.")


def _prepare(setup: Setup) -> str:
    state = setup.state
    if read_marker(state) is None:
        write_marker(state, SERVICE)
    if not (state / RECOVERY).exists() and not (state / HISTORY).exists():
        _create(setup)
    if not all(any(store_folder(state, role).glob("*.sqlite3")) for role in STORES):
        raise InputError(f"{state / RECOVERY} is incomplete. Restore it, or {_NEW_FOLDER}.")
    saved = read_manifest(state)
    areas = {loaded.area.id: _fixed_settings(loaded) for loaded in setup.loaded_scenarios}
    _check_unchanged(state, {"kafka.prefix": saved.prefix}, {"kafka.prefix": setup.cluster.prefix})
    for area_id, settings in areas.items():
        _check_unchanged(state, saved.areas.get(area_id, {}), settings)
    policy = setup.policy if Role.DISPATCH in setup.roles else saved.policy
    manifest = replace(saved, policy=policy, areas=saved.areas | areas)
    if manifest != saved:
        _write_manifest(state / RECOVERY, manifest)
    write_seeds(state)
    return saved.run_id


def _create(setup: Setup) -> None:
    """It appears whole: Bytewax can neither finish a half-made store nor make one twice."""
    work = setup.state / f".{RECOVERY}.tmp"
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(mode=0o700)
    run_id, prefix = uuid.uuid4().hex, setup.cluster.prefix
    _write_manifest(work, Manifest(FORMAT, run_id, prefix, setup.policy, setup.clock.now()))
    for role in STORES:
        (work / role).mkdir()
        try:
            init_db_dir(work / role, 1)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a Rust panic is no Exception
            raise OSError(0, f"cannot make the recovery store ({error})", str(work)) from None
    work.rename(setup.state / RECOVERY)


def _write_manifest(folder: Path, manifest: Manifest) -> None:
    with atomically(folder / "manifest.json", durable=True) as temporary:
        temporary.write_bytes(msgspec.json.format(msgspec.json.encode(manifest)) + b"\n")


def _fixed_settings(loaded: LoadedScenario) -> dict[str, str]:
    """Saved state names cells, road edges and simulated units. All else may change."""
    scenario, origin = loaded.scenario, loaded.area.grid.origin
    fixed = {
        "live.status_feed": str(scenario.live.status_feed).lower(),
        "area.cell_m": f"{scenario.area.cell_m:g}",
        "the first station in whole degrees": f"{origin.lat:g}, {origin.lon:g}",
        "travel.model": "roads" if on_roads(scenario) else "straight",
    }
    if not scenario.live.status_feed:
        named = sorted({shift.unit_id for shift in loaded.roster})
        fixed["fleet.units"] = ", ".join(named) or str(scenario.fleet.units)
    if on_roads(scenario) and scenario.area.roads and scenario.area.roads.is_file():
        with scenario.area.roads.open("rb") as file:
            fixed["the SHA-256 of area.roads"] = hashlib.file_digest(file, "sha256").hexdigest()
    return fixed


def _check_unchanged(state: Path, saved: dict[str, str], wanted: dict[str, str]) -> None:
    for name, value in wanted.items():
        if saved.get(name, value) != value:
            raise InputError(
                f"{state} was made with {name} = {saved[name][:80]}, and it is now "
                f"{value[:80]}. Change it back, or {_NEW_FOLDER}."
            )


def is_full(state: Path) -> bool:
    return state.is_dir() and shutil.disk_usage(state).free < FULL_DISK_BYTES


def sweep(state: Path) -> None:
    """Remove the temporary files of processes that were killed."""
    for path in [*state.glob(".*.tmp"), *state.glob("*/.*.tmp"), *state.glob("*/*/.*.tmp")]:
        writer = path.suffixes[-2].removeprefix(".") if len(path.suffixes) > 1 else ""
        if writer.isdigit() and not _is_running(int(writer)):
            path.unlink(missing_ok=True)


def _is_running(pid: int) -> bool:
    try:
        os.getpgid(pid)
    except (ProcessLookupError, OverflowError):
        return False
    return True
