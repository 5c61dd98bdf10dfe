"""The C++ compiler of this machine: which it is, and how it is run."""

import contextlib
import functools
import os
import platform
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

from ..errors import FourierControlError
from ..support.files import digest
from ..support.processes import interrupt_children

_INEXACT = (
    *("-ffast-math", "-funsafe-math-optimizations", "-ffinite-math-only", "-fassociative-math"),
    *("-freciprocal-math", "-fno-signed-zeros", "-ffp-model=fast", "-fsingle-precision-constant"),
)
_OUR_FLAG = "-DFC_BUILD"  # tells our compilers from any other child of this process


def _command() -> list[str]:
    chosen = shlex.split(os.environ.get("CXX", ""))
    for name, *options in [chosen] if chosen else [["g++"], ["c++"], ["clang++"]]:
        if path := shutil.which(name):
            return [path, *options]
    looked_for = f"CXX={chosen[0]}" if chosen else "g++, c++ and clang++"
    raise FourierControlError(
        f"no C++ compiler found (looked for {looked_for}); install g++ or clang++, "
        "or set CXX to a C++17 compiler"
    )


@functools.cache
def _answer(command: tuple[str, ...], modified: float) -> str:
    english = os.environ | {"LC_ALL": "C"}
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", env=english)
    return done.stdout.strip()


def _ask(option: str) -> str:
    command = _command()
    return _answer((*command, option), Path(command[0]).stat().st_mtime)


def machine() -> list[str]:
    """What decides whether a library can be loaded here."""
    return [platform.machine(), *platform.libc_ver(), str(sysconfig.get_config_var("SOABI"))]


def compiler_identity() -> str | None:
    """By its own account, since a name can mean another compiler tomorrow. None without one."""
    with contextlib.suppress(FourierControlError, OSError):
        return digest(_command()[1:], _ask("--version"), os.environ.get("CXXFLAGS", ""))[:8]
    return None


def link_flags() -> list[str]:
    """A compiler from conda or a module can have a newer C++ library than this Python loads."""
    library = Path(_ask("-print-file-name=libstdc++.a"))
    is_own = library.is_absolute() and not library.resolve().is_relative_to("/usr/lib")
    static = ["-static-libstdc++", "-Wl,--exclude-libs,ALL"]
    return ["-shared", "-ldl", *static * (is_own and sys.platform == "linux")]


def _exact(command: list[str]) -> list[str]:
    """The engines need IEEE arithmetic as written, whatever CXX and CXXFLAGS ask for.

    The inexact flags must go, not only be overruled: on the linker's line they make the whole
    process flush small numbers to zero. native/model/noisy.hpp refuses any that slip through.
    """
    kept = ["-O3" if word == "-Ofast" else word for word in command if word not in _INEXACT]
    return [*kept, "-fno-fast-math", "-ffp-contract=off", "-fno-math-errno"]


def run_compiler(arguments: list[str]) -> str | None:
    """None if it succeeds, else its command and then what it printed."""
    command = _exact(
        [*_command(), _OUR_FLAG, *arguments, *shlex.split(os.environ.get("CXXFLAGS", ""))]
    )
    with (
        subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, errors="replace"
        ) as process,
        stopping_on_interrupt(),
    ):
        printed = process.communicate()[1]
    if process.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    return f"{shlex.join(command)}\n{printed}" if process.returncode else None


@contextlib.contextmanager
def stopping_on_interrupt() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        interrupt_children(_OUR_FLAG)
        raise
