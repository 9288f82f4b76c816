"""E-mail over a link: `smtplib`, on a socket that the link opens."""

import re
import smtplib
import socket
import ssl
from contextlib import closing, suppress
from datetime import datetime
from email.message import EmailMessage
from email.utils import format_datetime

from station.settings.notify import Alerts
from station.text import Text
from station.uplink.failures import LinkError, RefusedError, UploadError
from station.uplink.links.link import Link, no_answer
from station.uplink.links.tls import tls_context

_IMPLICIT_TLS_PORT = 465
_TOKENS_ONLY = {"XOAUTH2", "OAUTHBEARER"}
# Microsoft gives the code 5.7.139 for a wrong password too, so only its words tell the cause.
_NO_PASSWORDS = re.compile(r"basic authentication is (disabled|not supported)", re.IGNORECASE)
_BY_POLICY = re.compile(
    r"SmtpClientAuthentication is disabled|security defaults|did not meet the criteria",
    re.IGNORECASE,
)


class _Session(smtplib.SMTP):
    def __init__(self, link: Link, alerts: Alerts, *, tls: bool) -> None:
        self._link, self._tls = link, tls
        # Without a name of our own, smtplib would look one up, on a network that may be down.
        super().__init__(alerts.smtp_host, alerts.smtp_port, "[127.0.0.1]")

    def _get_socket(self, host: str, port: int, _timeout: float) -> socket.socket:
        return self._link.connect(host, port, tls=self._tls)


def compose(
    alerts: Alerts, to: str, subject: str, body: str, time: datetime, key: str
) -> EmailMessage:
    """`key` becomes the Message-ID, by which a mailbox can drop a repeat."""
    mail = EmailMessage()
    mail["From"] = alerts.email_from or (alerts.smtp_user if "@" in alerts.smtp_user else to)
    mail["To"] = to
    mail["Subject"] = " ".join(subject.split())
    mail["Date"] = format_datetime(time)
    mail["Message-ID"] = f"<{key}>"
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(body, cte="quoted-printable")
    return mail


def send_email(link: Link, alerts: Alerts, mail: EmailMessage) -> None:
    """Raises `LinkError` if another link may do better, and else `RefusedError`."""
    if not alerts.smtp_host:
        raise RefusedError(Text("E-mail needs a mail server. Set alerts.smtp_host."))
    security = alerts.smtp_security
    if security == "auto":
        security = "tls" if alerts.smtp_port == _IMPLICIT_TLS_PORT else "starttls"

    try:
        with closing(_Session(link, alerts, tls=security == "tls")) as session:
            if security == "starttls":
                session.starttls(context=tls_context(link.ca_file))
            if alerts.smtp_user:
                session.ehlo_or_helo_if_needed()
                offered = set(session.esmtp_features.get("auth", "").upper().split())
                if offered and offered <= _TOKENS_ONLY:
                    raise RefusedError(_no_passwords(alerts.smtp_host))
                session.login(alerts.smtp_user, alerts.smtp_password)
            session.send_message(mail)
            with suppress(OSError):  # The mail is taken, so it must not be sent again.
                session.quit()
    except OSError as error:
        raise _explained(error, alerts.smtp_host) from None


def _explained(error: OSError, host: str) -> UploadError:
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return RefusedError(_login_refused(host, _words(error)))
    if isinstance(error, ssl.SSLCertVerificationError):
        return LinkError(
            Text(
                "The certificate of the mail server {host} was refused ({reason}). For a private "
                "server, set upload.ca_file.",
                host=host,
                reason=error.verify_message.rstrip("."),
            )
        )
    if isinstance(error, smtplib.SMTPServerDisconnected) or not isinstance(
        error, smtplib.SMTPException
    ):
        return no_answer(host)
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        error = smtplib.SMTPResponseException(*next(iter(error.recipients.values())))
    if not isinstance(error, smtplib.SMTPResponseException):
        return RefusedError(
            Text(
                "{host} lacks the encryption or the login that is set. Check alerts.smtp_port "
                "and alerts.smtp_security.",
                host=host,
            )
        )
    reply = _words(error)
    message = Text(
        "{host} refused the e-mail: {reply}", host=host, reply=f"{error.smtp_code} {reply[:120]}"
    )
    # What is no greeting may come from a WiFi login page.
    greeting = isinstance(error, smtplib.SMTPConnectError)
    return LinkError(message) if greeting else RefusedError(message)


def _words(error: smtplib.SMTPResponseException) -> str:
    said = error.smtp_error
    return " ".join((said if isinstance(said, str) else said.decode(errors="replace")).split())


def _login_refused(host: str, reply: str) -> Text:
    if _NO_PASSWORDS.search(reply):
        return _no_passwords(host)
    if _BY_POLICY.search(reply):
        return Text(
            "{host} has mail logins by password switched off for this account, so the password "
            "may well be right. An administrator may be able to allow SMTP AUTH, but Microsoft is "
            "ending it for passwords: use another provider or a mail relay service.",
            host=host,
        )
    return Text(
        "{host} refused the mail user name or password. Gmail and some others want an app "
        "password; Outlook.com takes no password at all.",
        host=host,
    )


def _no_passwords(host: str) -> Text:
    return Text(
        "{host} no longer takes passwords, not even app passwords, and the station has no OAuth. "
        "Send through another provider or a mail relay service; the recipients can stay.",
        host=host,
    )
