"""The table of the sweep sensors' calibrations. Each is kept; the newest is in force."""

from dataclasses import astuple, dataclass
from datetime import datetime

from station.records import Record
from station.storage.database import Database
from station.storage.times import from_seconds, to_seconds

_COLUMNS = "time, sensor, source, gain, offset, points, rmse"


@dataclass(frozen=True, slots=True)
class SensorCalibration(Record):
    """True value = gain × raw reading + offset. With no `points` it undoes the one before."""

    time: datetime
    sensor: str
    source: str
    gain: float = 1.0
    offset: float = 0.0
    points: int = 0
    rmse: float | None = None


def add_sensor_calibration(db: Database, calibration: SensorCalibration) -> None:
    with db.transaction() as connection:
        connection.execute(
            f"INSERT INTO sensor_calibrations ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)",
            (to_seconds(calibration.time), *astuple(calibration)[1:]),
        )


def sensor_calibrations(db: Database) -> list[SensorCalibration]:
    """The one in force for each sensor and source that has any."""
    rows = db.rows(
        f"SELECT {_COLUMNS} FROM sensor_calibrations WHERE points > 0 AND id IN "
        "(SELECT max(id) FROM sensor_calibrations GROUP BY sensor, source) ORDER BY id"
    )
    return [SensorCalibration(from_seconds(time), *rest) for time, *rest in rows]
