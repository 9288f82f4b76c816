"""One alert to one recipient: by SMS, e-mail or webhook, in the site's language."""

import json
from zoneinfo import ZoneInfo

from station.settings.model import Settings
from station.settings.notify import Alerts
from station.storage.times import from_seconds
from station.text import Text, translate
from station.uplink.alerts.book import Notice
from station.uplink.failures import RefusedError
from station.uplink.links.choice import Links
from station.uplink.links.link import Link
from station.uplink.message import VERSION

_TITLES = {
    "cleaning_pays": Text("Cleaning pays"),
    "reference_overdue": Text("Reference module overdue"),
    "sensor_fault": Text("Fault in the station"),
    "low_battery": Text("Low battery"),
    "card_filling": Text("Card filling up"),
    "uploads_stalled": Text("Uploads stalled"),
    "test": Text("Test alert"),
}


def recipients(alerts: Alerts) -> list[str]:
    """The webhook goes by its kind alone: its address may hold a secret."""
    return [
        *(f"sms:{number}" for number in alerts.sms_to),
        *(f"email:{address}" for address in alerts.email_to),
        *(["webhook"] if alerts.webhook_url else []),
    ]


def send_notice(notice: Notice, recipient: str, settings: Settings, links: Links) -> None:
    """Returns once the far end has taken it. Raises `UploadError`."""
    site = settings.site
    kind, _, part = notice.alert.partition(":")
    title = _TITLES[kind]
    if notice.state == "ended":
        title = Text("Ended: {title}", title=title)
    subject = f"{site.name or site.id}: {translate(title, site.language)}"
    # After an outage a message may be days late, so it says when it was true.
    time = from_seconds(notice.time).astimezone(ZoneInfo(site.timezone))
    body = f"{translate(notice.message, site.language)} ({time:%Y-%m-%d %H:%M})"
    key = ".".join(filter(None, (kind, part, notice.state, str(notice.time))))

    channel, _, address = recipient.partition(":")
    if channel == "sms":
        links.modem.send_sms(address, f"{subject}. {body}")
    elif channel == "email":
        from station.uplink.alerts.mail import compose, send_email

        mail = compose(settings.alerts, address, subject, body, time, f"{key}@{site.id}")
        links.over_best(lambda link: send_email(link, settings.alerts, mail))
    else:
        document = {
            "version": VERSION,
            "station": site.id,
            "name": site.name,
            "park": site.park,
            "kind": "alert",
            "key": key,
            "alert": kind,
            "part": part or None,
            "state": notice.state,
            "time": time.isoformat(),
            "text": f"{subject}. {body}",
        }
        payload = json.dumps(document).encode()
        links.over_best(lambda link: _post(link, settings.alerts.webhook_url, payload))


def _post(link: Link, url: str, payload: bytes) -> None:
    from station.uplink.links.http import Poster

    with Poster(link, url) as poster:
        reply = poster.post(payload)
    if not reply.ok:
        raise RefusedError(
            Text(
                "{host} refused the alert (HTTP {status}). Check alerts.webhook_url.",
                host=poster.host,
                status=reply.status,
            )
        )
