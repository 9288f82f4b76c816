"""What the station records. Units are A, V, W, Ω, °C and W/m²; a missing value is `None`."""

from dataclasses import dataclass, field, fields
from datetime import date, datetime
from enum import StrEnum
from typing import Any, Literal

Twin = Literal["ref", "test"]
TWINS: tuple[Twin, Twin] = ("ref", "test")

Source = Literal["station", "bench", "import"]
Level = Literal["info", "warning", "error"]


class Flag(StrEnum):
    """Why a reading is less than good."""

    LOW_LIGHT = "low_light"
    UNSTEADY_LIGHT = "unsteady_light"
    CLIPPED = "clipped"
    SENSOR_FAULT = "sensor_fault"
    CLOCK_UNTRUSTED = "clock_untrusted"


class Record:
    """A dataclass that can be shown as JSON."""

    __slots__ = ()

    def as_dict(self) -> dict[str, Any]:
        """The fields as JSON values: times in ISO 8601 with their offset, tuples as lists."""
        return {part.name: _plain(getattr(self, part.name)) for part in fields(self)}  # type: ignore[arg-type]


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    if isinstance(value, date):
        return value.isoformat()
    return list(value) if isinstance(value, tuple) else value


@dataclass(frozen=True, slots=True)
class Reading(Record):
    """One soiling test. `g_ref` and `g_test` include the calibration `k_ref` (K_test is 1)."""

    time: datetime
    isc_ref: float | None = None
    isc_test: float | None = None
    temp_ref: float | None = None
    temp_test: float | None = None
    g_ref: float | None = None
    g_test: float | None = None
    soiling_ratio: float | None = None
    flags: tuple[str, ...] = ()
    k_ref: float = 1.0
    case_temp: float | None = None
    supply_v: float | None = None
    rain_mm: float | None = None
    source: Source = "station"


@dataclass(frozen=True, slots=True)
class Day(Record):
    """One solar day. `uncertainty` is absolute, at 95 %; `insolation` is in kWh/m².

    `soiling_ratio` is that around noon, and `measured_ratio` the same with no allowance for dirt on
    the reference. The energy loss is the whole day's, ± at 95 % in points; the analysis adds it.
    """

    date: date
    soiling_ratio: float | None
    uncertainty: float | None
    samples: int
    flags: tuple[str, ...] = ()
    insolation: float | None = None
    rain_mm: float | None = None
    energy_loss_pct: float | None = None
    energy_loss_uncertainty: float | None = None
    measured_ratio: float | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Sweep(Record):
    """One I-V curve as measured. `analysis` has the keys of `station iv --json`, once fitted."""

    time: datetime
    module: Twin
    load: str
    voltage: tuple[float, ...]
    current: tuple[float, ...]
    irradiance: float | None = None
    temp: float | None = None
    flags: tuple[str, ...] = ()
    analysis: dict[str, Any] | None = None

    def as_dict(self) -> dict[str, Any]:
        """The measurement, with the keys of its analysis beside its own."""
        plain = Record.as_dict(self)
        analysis = plain.pop("analysis") or {}
        return plain | {key: value for key, value in analysis.items() if key not in plain}


@dataclass(frozen=True, slots=True)
class Event(Record):
    """Something a person may want to know. `code` is for programs, `message` for people."""

    time: datetime
    level: Level
    code: str
    message: str


@dataclass(frozen=True, slots=True)
class Health(Record):
    """How the station itself is doing."""

    time: datetime
    clock_trusted: bool
    last_reading: datetime | None
    case_temp: float | None
    supply_v: float | None
    card_free_bytes: int
    card_total_bytes: int
    uptime_s: float
    cpu_temp: float | None = None
    cpu_load: float | None = None
    memory_free_bytes: int | None = None
    faults: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Check(Record):
    """One line of `station doctor`. A warning or an error says what to fix."""

    part: str
    status: Literal["ok", "warning", "error"]
    message: str
