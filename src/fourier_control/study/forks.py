"""Forks the jobs of a local run from one process, which imports their libraries only once.

A rule still starts its own command, submit.py, which hands over its arguments and log, and waits.
"""

import contextlib
import marshal
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from .submit import ADDRESS_VARIABLE

Job = Callable[[list[str]], int]


def _supervise(connection: socket.socket, work: Callable[[], int]) -> NoReturn:
    """Reports how the job ends, and ends it if its command is killed."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if (worker := os.fork()) == 0:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        status = 1
        try:
            status = work()
        finally:
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            os._exit(status)

    def end_with_the_command() -> None:
        with contextlib.suppress(OSError):
            connection.recv(1)
            os.kill(worker, signal.SIGKILL)

    threading.Thread(target=end_with_the_command, daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    with contextlib.suppress(OSError):
        connection.send(bytes([status % 256]))
    os._exit(0)


def _start(connection: socket.socket, preload: Callable[[list[str]], None], job: Job) -> None:
    _, logs, _, _ = socket.recv_fds(connection, 1, 2)
    with connection.makefile("rb") as request:
        arguments, folder, environment = marshal.load(request)
    with contextlib.suppress(Exception):  # the job meets the same fault, and has a log for it
        preload(arguments)

    def work() -> int:
        os.dup2(logs[0], 1)
        os.dup2(logs[1], 2)
        os.chdir(folder)
        os.environ.update(environment)
        return job(arguments)

    if os.fork() == 0:
        _supervise(connection, work)
    for log in logs:
        os.close(log)


def serve(descriptor: int, preload: Callable[[list[str]], None], job: Job) -> None:
    """On a listening socket, until standard input closes, as it does when the workflow ends."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    with socket.socket(fileno=descriptor) as server:
        while 0 not in select.select([descriptor, 0], [], [])[0]:
            with server.accept()[0] as connection, contextlib.suppress(OSError, ValueError):
                _start(connection, preload, job)
        shutil.rmtree(Path(server.getsockname()).parent, ignore_errors=True)


def launch(command: list[str], held: contextlib.ExitStack) -> None:
    """Starts the server for as long as `held` lasts. If it cannot, each job runs by itself."""
    if sys.platform != "linux":  # elsewhere, system libraries do not survive a fork
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as server:
        address = str(Path(tempfile.mkdtemp(prefix="fourier-control-"), "jobs"))  # private
        server.bind(address)
        server.listen(1024)
        descriptor = server.fileno()
        held.callback(shutil.rmtree, Path(address).parent, ignore_errors=True)
        # It inherits this mask. Else Ctrl-C would print a traceback while it starts.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            process = subprocess.Popen(
                [*command, str(descriptor)], stdin=subprocess.PIPE, pass_fds=[descriptor]
            )
            held.enter_context(process)
            held.callback(process.kill)  # it may be in the middle of a slow import
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.environ[ADDRESS_VARIABLE] = address
