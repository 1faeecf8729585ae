"""Calls the gateway that runs on a state folder."""

import http.client
import json
import socket
from pathlib import Path
from typing import Any

from .access import find_token, socket_address


class NotRunning(Exception):
    """No gateway listens on that state folder."""


class ApiError(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def call_gateway(state_dir: Path, method: str, route: str, body: Any = None, timeout_s: float = 30.0) -> Any:
    connection = http.client.HTTPConnection("localhost")
    with socket.socket(socket.AF_UNIX) as channel:
        channel.settimeout(timeout_s)
        try:
            with socket_address(state_dir) as address:
                channel.connect(address)
        except (FileNotFoundError, ConnectionRefusedError, NotADirectoryError):
            raise NotRunning(f"no gateway is running on {state_dir}") from None
        except OSError as error:
            raise ApiError(503, f"the gateway on {state_dir} cannot be reached: {error}") from None
        connection.sock = channel
        headers = {"Authorization": f"Bearer {find_token(state_dir)}", "Content-Type": "application/json"}
        try:
            connection.request(method, route, None if body is None else json.dumps(body), headers)
            response = connection.getresponse()
            document = json.loads(response.read())
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise ApiError(503, f"the gateway did not answer: {error}") from None
    if response.status >= 400:
        raise ApiError(response.status, document.get("error", response.reason))
    return document
