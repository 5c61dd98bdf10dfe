"""Passing Ctrl-C on to the processes that we started: only a terminal sends it to them too."""

import contextlib
import signal


def interrupt_children(*words: str) -> None:
    """Those with one of the words in their command, and all that they have started."""
    import psutil

    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            if any(word in argument for argument in child.cmdline() for word in words):
                for process in [child, *child.children(recursive=True)]:
                    with contextlib.suppress(psutil.Error):
                        process.send_signal(signal.SIGINT)
