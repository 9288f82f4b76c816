"""A real Mosquitto: `with Mosquitto(tls=True, passwords={"north-1": "secret"}) as broker`."""

import trustme

from tests.servers.process import ServerProcess, find_program


class Mosquitto(ServerProcess):
    """Sessions and retained messages outlive `restart()`.

    With `tls`, `ca_file` is the authority to trust, and the certificate is for `names`. Without
    `passwords`, anyone may connect. `acl` is the text of an ACL file; `config` adds lines.
    `clients` is a TLS version, such as "1.2": it then requires a certificate from `authority`.
    """

    def __init__(
        self,
        *,
        tls=False,
        names=("127.0.0.1", "localhost"),
        passwords=None,
        acl=None,
        config="",
        clients=None,
    ):
        self._program = find_program("mosquitto", "mosquitto")
        super().__init__()
        self.ca_file = None
        lines = [
            "persistence true",
            f"persistence_location {self.folder}/",
            "max_queued_messages 0",
            f"allow_anonymous {'false' if passwords else 'true'}",
            config,
            f"listener {self.port} {self.host}",
        ]
        if tls:
            authority = self.authority = trustme.CA()
            issued = authority.issue_cert(*names)
            self.ca_file = self.write("ca.pem", authority.cert_pem.bytes().decode())
            certificate = self.write("server.pem", issued.cert_chain_pems[0].bytes().decode())
            key = self.write("server.key", issued.private_key_pem.bytes().decode())
            lines += [f"certfile {certificate}", f"keyfile {key}"]
        if clients:
            lines += [f"cafile {self.ca_file}", "require_certificate true"]
            lines += ["use_identity_as_username true", f"tls_version tlsv{clients}"]
        if passwords:
            listed = "".join(f"{user}:{password}\n" for user, password in passwords.items())
            path = self.write("passwords", listed)
            self.run(find_program("mosquitto_passwd", "mosquitto"), "-U", path)
            lines.append(f"password_file {path}")
        if acl is not None:
            lines.append(f"acl_file {self.write('acl', acl)}")
        self._config = self.write("mosquitto.conf", "\n".join(lines) + "\n")

    def command(self):
        return [self._program, "-c", self._config]
