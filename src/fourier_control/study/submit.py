"""The command of every rule: hands its job to the fork server, or else becomes that job.

A study starts this script a hundred times, so it imports nothing of ours and skips site-packages.
"""

import marshal
import os
import socket
import sys

ADDRESS_VARIABLE = "FOURIER_CONTROL_JOB_SERVER"
JOBS = ("-P", "-m", "fourier_control.study.jobs")
_FORKED = ("optimize", "gather", "render")


def submit(arguments: list[str]) -> int | None:
    """The job's exit status, or None if there is no server to run it."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS_VARIABLE])
            socket.send_fds(connection, [b"\n"], [1, 2])
        except (KeyError, OSError):
            return None
        connection.sendall(marshal.dumps([arguments, os.getcwd(), dict(os.environ)]))
        status = connection.recv(1)
    if status != b"\0" and status != b"\1":
        print(
            "error: the job was killed or crashed; it may have run out of memory", file=sys.stderr
        )
    return status[0] if status else 1


if __name__ == "__main__":
    arguments = sys.argv[1:]  # as jobs.py describes them
    if arguments[2] in _FORKED and (status := submit(arguments)) is not None:
        sys.exit(status)
    os.execv(sys.executable, [sys.executable, *JOBS, *arguments])
