"""The latest analysis, kept so that pages, alerts and Modbus need not compute it."""

import json
from collections.abc import Collection, Iterator
from typing import Any

from station.storage.database import Database
from station.text import pack, unpack

# Lists are stored in pieces of this many items. They grow at the end, so few pieces change.
_PIECE = 25


def latest_analysis(db: Database, keys: Collection[str] | None = None) -> dict[str, Any] | None:
    """What `station soiling --json` prints, with translatable `Text`; `None` before the first.

    `keys` limits it to those, which spares reading years of `days`.
    """
    wanted = None if keys is None else json.dumps(list(keys))
    rows = db.rows(
        "SELECT key, piece, value FROM analysis "
        "WHERE ?1 IS NULL OR key IN (SELECT value FROM json_each(?1)) ORDER BY key, piece",
        (wanted,),
    )
    analysis: dict[str, Any] = {}
    for key, piece, text in rows:
        value = unpack(json.loads(text)) if '"_text"' in text else json.loads(text)
        if piece:
            analysis[key] += value
        else:
            analysis[key] = value
    return analysis or None


def analysis_keys(db: Database) -> set[str]:
    return {key for (key,) in db.rows("SELECT DISTINCT key FROM analysis")}


def put_analysis(db: Database, analysis: dict[str, Any]) -> None:
    """Replace the stored analysis, writing only the pieces that differ."""
    with db.transaction() as connection:
        stale = {(key, piece): text for key, piece, text in db.rows("SELECT * FROM analysis")}
        for key, value in analysis.items():
            for piece, part in enumerate(_pieces(value)):
                text = json.dumps(pack(part), separators=(",", ":"), allow_nan=False)
                if stale.pop((key, piece), None) != text:
                    connection.execute("REPLACE INTO analysis VALUES (?, ?, ?)", (key, piece, text))
        connection.executemany("DELETE FROM analysis WHERE key = ? AND piece = ?", stale)


def reference_power(db: Database) -> list[tuple[float, float]]:
    """(time, Pmp at STC in W) of the reference module's fitted sweeps that carry no flag."""
    return db.rows(
        "SELECT time, json_extract(analysis, '$.stc.p_mp') AS power FROM curves "
        "WHERE module = 'ref' AND flags = '' AND power > 0 ORDER BY time"
    )


def _pieces(value: Any) -> Iterator[Any]:
    if isinstance(value, list) and value:
        yield from (value[first : first + _PIECE] for first in range(0, len(value), _PIECE))
    else:
        yield value
