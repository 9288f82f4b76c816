"""A real mail server, aiosmtpd: `with MailServer(folder, "starttls") as server`."""

import ssl
from email import message_from_bytes, policy

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.servers.process import free_port


class MailServer:
    """`security` is "starttls", "tls" or "none". It refuses the mailbox `nobody`.

    With `refusal`, that is its reply to every login. `mechanisms` are those that it offers.
    """

    host = "127.0.0.1"
    user, password = "station@example.com", "mail-secret"

    def __init__(self, folder, security, refusal=None, mechanisms=("LOGIN", "PLAIN")):
        self._refusal, self._mechanisms = refusal, mechanisms
        self.port = free_port()
        self.ca_file = folder / "mail-ca.pem"
        self.mails = []
        self.logins = []
        authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.cert_pem.write_to_path(self.ca_file)
        authority.issue_cert(self.host).configure_cert(tls)
        options = {
            "starttls": {"tls_context": tls, "require_starttls": True, "auth_required": True},
            "tls": {"ssl_context": tls, "auth_require_tls": False},
            "none": {"auth_require_tls": False},
        }[security]
        self._controller = Controller(
            self,
            self.host,
            self.port,
            server_hostname="mail.test",
            ready_timeout=60,
            authenticator=self._log_in,
            **options,
        )

    def _log_in(self, server, session, envelope, mechanism, given):
        self.logins.append(given.login)
        if self._refusal:
            return AuthResult(success=False, handled=False, message=self._refusal)
        right = (given.login.decode(), given.password.decode()) == (self.user, self.password)
        return AuthResult(success=right, handled=False)

    async def handle_EHLO(self, server, session, envelope, hostname, lines):
        session.host_name = hostname
        offer = f"250-AUTH {' '.join(self._mechanisms)}"
        return [offer if line.startswith("250-AUTH") else line for line in lines]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody@"):
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()
