"""A user's log, through `station soiling FILE --json`. The first byte picks the flags."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from fuzz.command import json_of, worksheet
from station.cli.analyse import soiling

_FLAGS = (
    "",
    "--tz America/Santiago --lon -70 --stamp end",
    "--plant-kwp 1000 --yield 2000 --tariff 0.05 --cleaning-cost 900",
    "--ref 2 --test 3 --time 1 --unit mA --isc-stc 9",
    "--k-ref 1.02 --date-order dmy",
)
_START = datetime(2026, 3, 30, tzinfo=UTC)

# The flags' number, the headings, a row, and for how many days.
_LOGS = (
    (0, "time,ref,test", "{t:%F %H:%M},{g:.1f},{dirty:.1f}", 1),
    (2, "time,ref,test,rain,cleaning", "{t:%FT%H:%MZ},{g:.1f},{dirty:.1f},0,0", 4),
    (1, "Fecha;Hora;Limpio;Sucio;Lluvia (mm/h)", "{t:%d/%m/%Y;%H:%M};{g:.0f},5;{dirty:.0f};0,2", 2),
    (
        0,
        '"TOA5","CR1000"\n"TIMESTAMP","Isc_ref","Isc_test","T_ref","T_test"\n"TS","A","A","F","K"',
        '"{t:%F %T}",{amps:.3f},{amps:.2f},95.5,311.5',
        1,
    ),
    (
        0,
        "created_at,entry_id,field1,field2,field5,field6,field7",
        "{t:%F %T} UTC,1,{dirty:.1f},{g:.1f},41,42,{ratio:.3f}",
        1,
    ),
    (
        4,
        "time,g_ref,g_test,soiling_ratio,flags,k_ref",
        "{t:%FT%T}+00:00,{g:.1f},{dirty:.1f},{ratio:.3f},,0.98",
        1,
    ),
    (3, "", "{unix}\t{g:.0f}\t{dirty:.0f}", 1),
    (0, "date|clean|dirty", "{t:%d %b %Y %I:%M %p} GMT+1|{g:.0f}|{dirty:.0f}", 1),
)
_DAILY_ROW = "{t:%F},{g:.0f},{dirty:.1f}"


def seeds() -> Iterator[bytes]:
    for flags, headings, row, days in _LOGS:
        hours = [(day, hour) for day in range(days) for hour in (8, 10.5, 11, 12, 13, 13.5, 16)]
        rows = [row.format(**_sample(day, hour)) for day, hour in hours]
        yield bytes([flags]) + "\n".join([headings, *rows, ""]).encode()
    daily = [_DAILY_ROW.format(**_sample(day, 12)) for day in range(60)]
    yield b"\2" + "\n".join(["date,ref,test", *daily, ""]).encode()
    yield b"\0" + "\r\n".join(["date,ref,test", *daily[:3], ""]).encode("utf-16")
    cells = [(46111.5 + n / 144, 8.9, 8.7) for n in range(4)]
    yield b"\0" + worksheet([("time", "ref", "test"), *cells])


def _sample(day: int, hour: float) -> dict[str, object]:
    time = _START + timedelta(day, hours=hour)
    light, ratio = 1000 - 25 * (hour - 12) ** 2, 1 - 0.003 * (day % 25)
    return {
        "t": time,
        "unix": int(time.timestamp()),
        "g": light,
        "dirty": light * ratio,
        "amps": light * 0.009,
        "ratio": ratio,
    }


def check(data: bytes, scratch: Path) -> None:
    if data:
        json_of(soiling, scratch / "log", data[1:], _FLAGS[data[0] % len(_FLAGS)])
