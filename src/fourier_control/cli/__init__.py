"""The fourier-control command."""

import gc
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Sequence
from types import FrameType

from ..errors import FourierControlError, plain_warnings
from .parser import command_parser

_INTERRUPTED = "interrupted: all that was stored is kept, and no file is half written"


def _ctrl_c(_: int, frame: FrameType | None) -> None:
    """Some libraries swallow an exception while they are imported, so none is raised there."""
    if any(caller.f_code.co_name == "_find_and_load" for caller, _ in traceback.walk_stack(frame)):
        os.write(2, f"{_INTERRUPTED}\n".encode())
        os._exit(130)
    warnings.filterwarnings("ignore", "coroutine .* was never awaited")  # Snakemake's, if cut short
    raise KeyboardInterrupt


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    plain_warnings()
    if argv is None and threading.current_thread() is threading.main_thread():  # our own process
        gc.set_threshold(50_000)  # else a sixth of its start goes to looking for garbage
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, _ctrl_c)
    try:
        if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
            from ..study.launch import run

            return run(arguments[1:])
        options = command_parser().parse_args(arguments)
        options.action(options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (FourierControlError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(_INTERRUPTED, file=sys.stderr)
        return 130
    return 0
