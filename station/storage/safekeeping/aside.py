"""What tells one database from another, and where files go that are out of use."""

import uuid
from datetime import datetime
from itertools import count
from pathlib import Path

from station.folder import DataFolder
from station.storage.database import Database
from station.storage.tables.state import set_state

# A database and its second copy carry the same random value under this key.
IDENTITY = "identity"


def new_identity(db: Database) -> None:
    set_state(db, IDENTITY, uuid.uuid4().hex)


def place_aside(folder: DataFolder, why: str, now: datetime) -> Path:
    """A name in the data folder that is free, with any ending, for a folder or a file."""
    names = (f"{why}-{now:%Y%m%d-%H%M%S}" + (f"-{n}" if n else "") for n in count())
    return next(folder.path / name for name in names if not any(folder.path.glob(f"{name}*")))
