"""A tracer's file, through `station iv FILE --json`. The first byte picks the flags."""

import math
from collections.abc import Iterator
from pathlib import Path

from fuzz.command import json_of, worksheet
from station.cli.analyse import iv

_SHEET = "--isc 9 --voc 38 --imp 8.4 --vmp 31 --cells 60"
_FLAGS = (
    "",
    f"{_SHEET} --temp 45 --irradiance 900",
    "--stc-method iec1",
    f"{_SHEET} --stc-method simple",
    "--voltage 2 --current 1 --current-unit mA",
)
# The flags' number, the headings, and a row.
_FILES = (
    (0, "V,I", "{v},{i:.3f}"),
    (1, "V,I", "{v},{stepped:.3f}"),
    (2, "# G=914 T=49\n# cells: 60\n# V I", "{v} {i:.3f}"),
    (3, "Temp (°F);110\nIrradiancia;800\nTensión;Corriente\nV;mA", "{v},0;{ma}"),
    (0, "curve,time,V,I,G (kW/m2),temp,cells", "a,12:00,{v} V,{stepped:.2f} A,0.9,40,60"),
    (4, "", "{ma}\t{v}\t1"),
    (0, "", "{v},{i:.3f},{p:.1f}"),
)


def seeds() -> Iterator[bytes]:
    points = [(v, 9 * (1 - math.exp((v - 38) / 2))) for v in (*range(0, 30, 2), *range(30, 39))]
    for flags, headings, row in _FILES:
        rows = [
            row.format(v=v, i=i, ma=round(i * 1000), p=v * i, stepped=min(i, 5 if v > 15 else 9))
            for v, i in points
        ]
        yield bytes([flags]) + "\n".join([headings, *rows, ""]).encode()
    yield b"\0" + worksheet([("G", 900), ("V", "I"), *((v, round(i, 3)) for v, i in points[::2])])


def check(data: bytes, scratch: Path) -> None:
    if data:
        json_of(iv, scratch / "curve", data[1:], _FLAGS[data[0] % len(_FLAGS)])
