"""What is remembered of each destination between uploads, and between starts."""

from dataclasses import asdict, dataclass, field, fields

from station.storage.database import Database
from station.storage.tables.state import get_state, set_state


@dataclass
class Progress:
    """Times are Unix seconds by the station's clock."""

    # A digest of the settings that the errors and the waits are about.
    settings: str = ""
    last_success: float | None = None
    link: str | None = None
    # By link; each is kept until something gets through.
    errors: dict[str, str] = field(default_factory=dict)
    failures: dict[str, int] = field(default_factory=dict)
    # By what is waited for (a link, the rate limit, the next health report): start and length.
    waits: dict[str, tuple[float, float]] = field(default_factory=dict)
    # By stream, while a batch is being narrowed down to what gets through.
    batch_sizes: dict[str, int] = field(default_factory=dict)
    last_stream: str = ""
    # The month in which the station last announced itself by modem.
    announced: str = ""
    # Whether the destination's last contact with the station was a whole batch by modem.
    follows_batch: bool = False

    def wait(self, name: str, now: float, seconds: float) -> None:
        self.waits[name] = (now, seconds)

    def wait_left(self, name: str, now: float) -> float:
        """Seconds. A clock that was set back ends the wait, or it might last for years."""
        start, seconds = self.waits.get(name, (0.0, 0.0))
        return max(start + seconds - now, 0.0) if now >= start else 0.0


def load_progress(db: Database, destination: str, settings: str) -> Progress:
    """Under new settings, old errors and back-off no longer count."""
    stored = get_state(db, f"upload.{destination}", {})
    old = Progress(**{f.name: stored[f.name] for f in fields(Progress) if f.name in stored})
    if old.settings == settings:
        return old
    pause = {name: wait for name, wait in old.waits.items() if name == "pause"}
    return Progress(settings, old.last_success, old.link, waits=pause)


def save_progress(db: Database, destination: str, progress: Progress) -> None:
    set_state(db, f"upload.{destination}", asdict(progress))
