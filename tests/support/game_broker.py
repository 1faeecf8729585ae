"""Mosquitto as a price game should have it: TLS, an account for each party, and topics to match."""

import socket
import subprocess

from support import eventually, free_port, peer_program, write_file

RULES = """
    user coordinator
    topic write gridloop/game/prices
    topic write gridloop/game/status
    topic read gridloop/game/plans/+

    pattern read gridloop/game/prices
    pattern write gridloop/game/plans/%u
    pattern write gridloop/%u/#
"""


class GameBroker:
    def __init__(self, folder, users):
        self.folder, self.port, self._process = folder, free_port(), None
        self._program = peer_program("mosquitto")
        self.certificate = folder / "broker.pem"
        self._run(
            *(
                "openssl",
                "req",
                "-x509",
                "-newkey",
                "ec",
                "-pkeyopt",
                "ec_paramgen_curve:prime256v1",
                "-nodes",
            ),
            *("-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1", "-days", "2"),
            *("-keyout", "broker.key", "-out", "broker.pem"),
        )
        write_file(folder / "accounts", "".join(f"{user}:secret-{user}\n" for user in users)).chmod(0o600)
        self._run("mosquitto_passwd", "-U", "accounts")
        for user in users:
            write_file(folder / f"{user}.password", f"secret-{user}")
        write_file(folder / "rules", RULES).chmod(0o600)
        # Started by root, it would otherwise become a user who cannot read these files.
        lines = ["user root", f"listener {self.port} 127.0.0.1", "certfile broker.pem", "keyfile broker.key"]
        write_file(
            folder / "broker.conf", "\n".join([*lines, "password_file accounts", "acl_file rules", ""])
        )

    def _run(self, program, *arguments):
        subprocess.run([peer_program(program), *arguments], cwd=self.folder, check=True, capture_output=True)

    def settings(self, user):
        account = {"username": user, "password_file": str(self.folder / f"{user}.password")}
        return {"host": "127.0.0.1", "port": self.port, "tls": {"ca": str(self.certificate)}, **account}

    def start(self):
        command = [self._program, "-c", "broker.conf"]
        self._process = subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)
        eventually(self._is_listening)

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def publish(self, user, topic, payloads):
        from paho.mqtt.publish import multiple

        auth = {"username": user, "password": f"secret-{user}"}
        messages = [(topic, payload, 1, False) for payload in payloads]
        multiple(messages, "127.0.0.1", self.port, auth=auth, tls={"ca_certs": str(self.certificate)})
