"""Bringing a backup back. The page's script sends a large one in pieces."""

import shutil
from dataclasses import asdict
from pathlib import Path

from flask import Blueprint, request, url_for
from werkzeug import Response

from station.errors import InputError
from station.records import Check
from station.storage.safekeeping.backup import restore_backup
from station.text import Text
from station.webconfig.arguments import whole_number
from station.webconfig.pages.tasks import run_and_show
from station.webconfig.portal import Portal, current_station, portal

blueprint = Blueprint("restore", __name__, url_prefix="/actions/restore")

_LARGEST_BACKUP = 1024**3
# How the user reaches the page, and who else may. A backup must change neither.
_KEPT_SECTIONS = ("web", "wifi")


@blueprint.post("/piece")
def piece() -> tuple[str, int]:
    """Add the request's body to the upload, at `offset`."""
    offset, data, upload = whole_number("offset", 0, 0, 2**53), request.get_data(), _upload()
    if offset and (not upload.exists() or upload.stat().st_size != offset):
        raise _broken_off()
    room = shutil.disk_usage(upload.parent).free // 2
    if offset + len(data) > min(_LARGEST_BACKUP, room):
        upload.unlink(missing_ok=True)
        raise InputError(Text("That file is too large for the station's card."))
    with upload.open("ab" if offset else "wb") as file:
        file.write(data)
    return "", 204


@blueprint.post("")
def restore() -> Response:
    here, upload = portal(), _upload()
    if file := request.files.get("backup"):
        file.save(upload)
    elif "sent" not in request.form:
        raise InputError(Text("Choose the backup file first."))
    elif not upload.exists() or str(upload.stat().st_size) != request.form["sent"]:
        raise _broken_off()
    return run_and_show(Text("Restore"), url_for("home.home"), lambda: _restore(here, upload))


def _restore(here: Portal, upload: Path) -> list[Check]:
    station = here.station
    sections = station.settings.sections()
    kept = {
        f"{title}.{name}": value
        for title in _KEPT_SECTIONS
        for name, value in asdict(sections[title]).items()
    }
    try:
        restored = restore_backup(
            station.folder, upload, station.clock.now(), keep=kept, readings_from=station.source
        )
    finally:
        upload.unlink(missing_ok=True)
    done = Text("A backup with {count} readings was restored.", count=restored.readings)
    station.note("info", "restored", done)
    same = Text(
        "The password, the API tokens and the settings of WiFi and this page are as before."
    )
    lines = [Check(Text("Readings and settings"), "ok", done), Check(Text("Access"), "ok", same)]
    if not restored.with_secrets:
        note = Text("The backup has no passwords or keys. Those on this station were kept.")
        lines.append(Check(Text("Passwords and keys"), "ok", note))
    if restored.previous:
        aside = Text("It is kept on the station, as {file}.", file=restored.previous.name)
        lines.append(Check(Text("What was here before"), "ok", aside))
    return lines


def _upload() -> Path:
    # The daemon clears such folders after a day, should an upload never end.
    scratch = current_station().folder.path / ".backup-upload"
    scratch.mkdir(mode=0o700, exist_ok=True)
    return scratch / "upload.zip"


def _broken_off() -> InputError:
    return InputError(Text("The upload broke off, and nothing was changed. Try again."))
