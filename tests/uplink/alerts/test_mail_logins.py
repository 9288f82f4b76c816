"""The replies are Microsoft's, as its documents and its users quote them."""

import pytest

from station.settings.model import Settings
from station.text import translate
from station.uplink.alerts.mail import compose, send_email
from station.uplink.failures import RefusedError
from station.uplink.links.link import NetworkLink
from tests.servers.smtp import MailServer
from tests.uplink.field import START

FAILED = "535 5.7.139 Authentication unsuccessful, "
ENDED = ("no longer takes passwords", "ya no admite contraseñas")
SWITCHED_OFF = ("switched off for this account", "desactivado")


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (FAILED + "basic authentication is disabled. [AM0PR.outlook.com]", ENDED),
        ("550 5.7.30 Basic authentication is not supported for Client Submission.", ENDED),
        (None, ENDED),
        (FAILED + "SmtpClientAuthentication is disabled for the Tenant.", SWITCHED_OFF),
        (FAILED + "the request did not meet the criteria to be authenticated.", SWITCHED_OFF),
        (FAILED + "the user credentials were incorrect.", ("user name or password", "rechazó")),
    ],
)
def test_a_refused_login_is_told_by_its_true_cause(tmp_path, reply, words):
    mechanisms = ("LOGIN", "XOAUTH2") if reply else ("XOAUTH2",)
    with MailServer(tmp_path, "starttls", reply, mechanisms) as server:
        login = {"host": server.host, "port": server.port, "user": server.user, "password": "right"}
        settings = Settings().changed(
            {f"alerts.smtp_{key}": value for key, value in login.items()}
            | {"upload.ca_file": str(server.ca_file)}
        )
        mail = compose(settings.alerts, "to@example.com", "Subject", "Body", START, "key@station")
        with pytest.raises(RefusedError) as refused:
            send_email(NetworkLink(settings.upload), settings.alerts, mail)
    message = refused.value.message
    assert words[0] in message and words[1] in translate(message, "es")
