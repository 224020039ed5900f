"""Every table of the scenario file."""

from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from msgspec import Meta

from ....models.allocation.settings import AllocationSettings
from ....models.core.limits import MAX_UNITS
from ....models.core.settings import Settings
from ....models.core.standards import Standard
from ....models.dispatch.settings import DispatchSettings
from ....models.fleet.settings import FleetRules
from ....models.forecast.settings import ForecastSettings
from ....models.simulation.settings import ServiceSettings, StressSettings
from .feeds import TrafficSettings, WeatherSettings
from .fitted import CurrentSettings, FitSettings, StageSettings
from .incidents import IncidentSettings
from .live import KafkaSettings, LiveSettings
from .propose import ProposeSettings
from .travel import TravelSettings


class LocalTime:
    """A date, or a date and time. Without an offset it is in the area's zone."""

    def __init__(self, value: date | str) -> None:
        if isinstance(value, str):
            value = datetime.fromisoformat(value)
        if not isinstance(value, date):
            raise TypeError("Expected a date such as 2024-06-01")
        self.value = value if isinstance(value, datetime) else datetime.combine(value, time())

    def instant(self, zone: ZoneInfo) -> float:
        return self.value.replace(tzinfo=self.value.tzinfo or zone).timestamp()

    def __str__(self) -> str:
        return self.value.isoformat()


class AreaSettings(Settings, frozen=True, kw_only=True):
    """The `[area]` table: where the service is, and the files of its sites and roads."""

    id: Annotated[str, Meta(min_length=1, max_length=200)] = "area"
    timezone: str
    stations: Path
    hospitals: Path | None = None
    roads: Path | None = None
    cell_m: Annotated[float, Meta(ge=50, le=50_000)] = 1000.0
    generated: bool = False


class Outage(Settings, frozen=True):
    """A scheduled failure of one unit."""

    unit: str
    start: LocalTime
    end: LocalTime


class FleetSettings(FleetRules, frozen=True):
    """The `[fleet]` table. A roster, if given, names the units in place of `units`."""

    units: Annotated[int, Meta(ge=1, le=MAX_UNITS)] | None = None
    roster: Path | None = None
    failures: tuple[Outage, ...] = ()


class ReplaySettings(Settings, frozen=True):
    """The `[replay]` table. Calls before `start` only train the models. `end` is exclusive."""

    start: LocalTime | None = None
    end: LocalTime | None = None


class Scenario(Settings, frozen=True, kw_only=True):
    """A whole scenario file, checked."""

    seed: Annotated[int, Meta(ge=0)] = 0
    area: AreaSettings
    fleet: FleetSettings = FleetSettings()
    incidents: IncidentSettings = IncidentSettings()
    replay: ReplaySettings = ReplaySettings()
    travel: TravelSettings = TravelSettings()
    service: ServiceSettings = ServiceSettings()
    stages: StageSettings = StageSettings()
    current: CurrentSettings = CurrentSettings()
    fit: FitSettings = FitSettings()
    traffic: TrafficSettings = TrafficSettings()
    weather: WeatherSettings = WeatherSettings()
    forecast: ForecastSettings = ForecastSettings()
    dispatch: DispatchSettings = DispatchSettings()
    allocation: AllocationSettings = AllocationSettings()
    standards: tuple[Standard, ...] = ()
    stress: StressSettings = StressSettings()
    propose: ProposeSettings = ProposeSettings()
    live: LiveSettings = LiveSettings()
    kafka: KafkaSettings = KafkaSettings()
