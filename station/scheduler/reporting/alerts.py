"""The alerts job, a test message on demand, and the doctor's checks."""

from station.errors import StationError
from station.records import Check, Level
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.scheduler.reporting.conditions import look
from station.scheduler.reporting.links import open_links
from station.settings.model import Settings
from station.storage.times import to_seconds
from station.text import Text
from station.uplink.alerts.book import AlertBook, Notice
from station.uplink.alerts.channels import recipients, send_notice
from station.uplink.failures import LinkError, ModemError
from station.uplink.links.choice import Links

_EVERY_S = 300
# Twice within the five minutes for which an hourly WiFi radio is on.
_EVERY_S_WITH_HOURLY_WIFI = 120
_PART = Text("Alerts")
_NOBODY = Text("Nobody gets alerts. Set alerts.sms_to, alerts.email_to or alerts.webhook_url.")


def tend_alerts(station: Station) -> None:
    """Look at each condition, then send what is owed to whoever can be reached."""
    book, everyone = AlertBook.load(station.db), recipients(station.settings.alerts)
    changes = book.update(look(station, book.standing), everyone, station.clock.now())
    with station.db.transaction():
        book.save(station.db)
        for notice in changes:
            level: Level = "warning" if notice.state == "started" else "info"
            station.note(level, f"alert_{notice.state}", notice.message)
    if book.owed:
        with open_links(station) as links:
            for recipient in everyone:
                _catch_up(station, book, recipient, links)


def _catch_up(station: Station, book: AlertBook, recipient: str, links: Links) -> None:
    while notice := book.next_for(recipient, station.clock.now()):
        # Stored first: a card that cannot record a delivery must not cause an SMS at every run.
        book.trying(recipient, station.clock.now())
        book.save(station.db)
        try:
            send_notice(notice, recipient, station.settings, links)
        except StationError as error:
            retry = book.retries[recipient]
            if retry.error != error.message:
                station.note("warning", "alert_not_sent", _not_sent(recipient, error.message))
            retry.error = error.message
            unreached = isinstance(error, LinkError) and not isinstance(error, ModemError)
            if unreached and _waits_for_wifi(station.settings):
                retry.wait_s = _EVERY_S_WITH_HOURLY_WIFI // 2  # Slow tries might never meet it.
            book.save(station.db)
            return
        book.delivered(recipient, notice)
        book.save(station.db)


def send_test_alert(station: Station) -> list[Check]:
    """Send a message to each recipient now, and say how each went. It may take minutes."""
    settings = station.settings
    message = Text("This is a test. The station's alerts reach you.")
    notice = Notice("test", "test", to_seconds(station.clock.now()), message)
    results = []
    with open_links(station) as links:
        for recipient in recipients(settings.alerts):
            try:
                send_notice(notice, recipient, settings, links)
            except StationError as error:
                results.append(Check(_PART, "error", _not_sent(recipient, error.message)))
            else:
                sent = Text("Sent to {recipient}.", recipient=_shown(recipient))
                results.append(Check(_PART, "ok", sent))
    return results or [Check(_PART, "warning", _NOBODY)]


def check_alerts(station: Station) -> list[Check]:
    """What the settings lack, what could not be sent, and what stands. It sends nothing."""
    alerts, book = station.settings.alerts, AlertBook.load(station.db)
    if not (everyone := recipients(alerts)):
        return [Check(_PART, "ok", _NOBODY)]
    errors: list[str] = []
    if alerts.sms_to and not station.settings.modem.enabled:
        errors.append(Text("SMS needs the modem. Set modem.enabled to true."))
    if alerts.email_to and not alerts.smtp_host:
        errors.append(Text("E-mail needs a mail server. Set alerts.smtp_host."))
    errors += [
        _not_sent(recipient, retry.error)
        for recipient, retry in book.retries.items()
        if recipient in everyone and retry.error
    ]
    ready = Text("Recipients of alerts: {count}.", count=len(everyone))
    return [
        *([Check(_PART, "error", error) for error in errors] or [Check(_PART, "ok", ready)]),
        *(Check(_PART, "warning", notice.message) for notice in book.standing.values()),
    ]


def _shown(recipient: str) -> str:
    return recipient.partition(":")[2] or Text("the webhook")


def _not_sent(recipient: str, reason: str) -> Text:
    return Text(
        "An alert did not reach {recipient}. {reason}", recipient=_shown(recipient), reason=reason
    )


def _waits_for_wifi(settings: Settings) -> bool:
    by_modem = settings.modem.enabled and settings.upload.link != "network"
    return settings.wifi.radio == "hourly" and not by_modem


def _every_s(settings: Settings) -> int | None:
    if not recipients(settings.alerts):
        return None
    return _EVERY_S_WITH_HOURLY_WIFI if _waits_for_wifi(settings) else _EVERY_S


# The offset lets the test at the same mark finish first.
ALERTS_JOB = Job("alerts", tend_alerts, _every_s, lane="network", offset_s=30, at_start=True)
