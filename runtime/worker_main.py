"""A worker process: runs the jobs that arrive on a socket, and dies with its gateway."""

import json
import os
import sys
import threading
from multiprocessing.connection import Connection

_NICENESS = 5


def _exit_with_parent() -> None:
    os.read(0, 1)  # returns when the gateway's end closes, even while a job hangs
    os._exit(0)


def main() -> None:
    os.nice(_NICENESS)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    connection = Connection(int(sys.argv[1]))
    while True:
        try:
            function, argument = connection.recv()
        except EOFError:
            return
        try:
            # Through JSON, so that a controller gets now exactly what a replay will give it.
            connection.send((json.loads(json.dumps(function(argument))), ""))
        except Exception as error:
            connection.send((None, f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    main()
