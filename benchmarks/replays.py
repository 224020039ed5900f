"""Times a replay as a whole process, under this version and under the release."""

from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from .measure import Figure, data_dir, days_or
from .processes import Cost
from .release import cpu_figure, least_costs

REFERENCE_START = date(2017, 6, 1)
REFERENCE_DAYS = 66


def replay_costs(
    scenario: Path, start: date, days: int, *options: str, tries: int = 1
) -> list[Cost]:
    """One day is replayed first, so that nothing is left to compile."""
    with TemporaryDirectory() as folder:

        def costs(days: int, tries: int) -> list[Cost]:
            period = f"--set=replay.start={start}", f"--set=replay.end={start + timedelta(days)}"
            replay = "replay", scenario, *period, *options, "--overwrite", "--out"
            return least_costs(lambda each: each.run(*replay, Path(folder, each.name)), tries)

        costs(1, 1)
        return costs(days, tries)


def reference_figure(job: str, *options: str, tries: int = 1) -> Figure:
    scenario = data_dir() / "virginia_beach" / "reference.toml"
    days = min(days_or(REFERENCE_DAYS), REFERENCE_DAYS)
    costs = replay_costs(scenario, REFERENCE_START, days, *options, tries=tries)
    return cpu_figure(f"Virginia Beach, {days} days, {job}", costs)
