"""The fourier-control command."""

import os
import sys
from collections.abc import Sequence

from ..errors import FourierControlError, plain_warnings
from .parser import command_parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    plain_warnings()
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
        print(
            "interrupted: all that was stored is kept, and no file is half written", file=sys.stderr
        )
        return 130
    return 0
