"""Other people's programs, and the command line in this process."""

import subprocess
from contextlib import contextmanager

from typer.testing import CliRunner

from gridloop.cli.main import build_app
from gridloop.config.problems import ConfigError

from . import eventually, peer_program


def invoke(*arguments):
    """Spares a test the start of an interpreter. Returns the exit status, the output and the errors."""
    result = CliRunner().invoke(build_app(), list(map(str, arguments)))
    if isinstance(result.exception, ConfigError):
        return 2, result.stdout, f"{result.stderr}{result.exception}"
    if not isinstance(result.exception, SystemExit | None):
        raise result.exception
    return result.exit_code, result.stdout, result.stderr


@contextmanager
def peer(*command, **options):
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def null_modem(folder):
    """The two ends of a serial cable."""
    ends = folder / "ttyA", folder / "ttyB"
    with peer(peer_program("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)):
        eventually(lambda: all(end.exists() for end in ends))
        yield ends
