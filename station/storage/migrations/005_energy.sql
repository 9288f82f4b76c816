-- What dirt took from a whole day's energy, ± at 95 % in points. The analysis fills it.
CREATE TABLE day_energy (
    date TEXT PRIMARY KEY,
    loss_pct REAL NOT NULL,
    uncertainty REAL NOT NULL
) WITHOUT ROWID;

-- A finished day's hourly means, so that the analysis need not read years of readings again.
CREATE TABLE day_hours (
    day INTEGER PRIMARY KEY, -- the date's ordinal
    basis INTEGER NOT NULL, -- a checksum of what they were made from
    means BLOB NOT NULL
);
