"""Runs Snakemake into a log file, and shows its progress, its errors and the results."""

import contextlib
import ctypes
import itertools
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from tqdm import tqdm

from ..files import read_json

PLAN_VARIABLE = "FOURIER_CONTROL_PLAN"  # a file in which the workflow says what it is running
_COUNT = re.compile(r"(\w+) +(\d+)")
_FINISHED = re.compile(r"Finished jobid: \d+ \(Rule: (\w+)\)")
_FREE_RULES = ("settings", "all", "total")
_TAIL = 25


def _end_with_parent() -> None:
    """Else a kill of this process would leave Snakemake running unseen, with the study's lock."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)


def _lines(log: Path, process: "subprocess.Popen[bytes]") -> Iterator[str | None]:
    """As they are written. None marks a pause."""
    with log.open("rb") as file:
        pending, running = b"", True
        while running:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
            running = process.poll() is None
            *lines, pending = (pending + file.read() + b"\n" * (not running)).split(b"\n")
            yield from (line.decode(errors="replace") for line in lines)
            yield None


def _follow(log: Path, process: "subprocess.Popen[bytes]") -> None:
    counts: dict[str, int] = {}
    bar, in_table, pause = None, False, 0.5 if sys.stderr.isatty() else 20
    shape = "{percentage:3.0f}%|{bar:24}| {n} of {total} jobs, {elapsed} gone, {remaining} left"
    shape += "" if sys.stderr.isatty() else "\n"
    for line in _lines(log, process):
        if line is None:
            if bar is not None:
                bar.update(0)
        elif line.startswith("Job stats") and bar is None:
            in_table = True
        elif in_table and (count := _COUNT.fullmatch(line.strip())):
            counts[count[1]], in_table = int(count[2]), count[1] != "total"
            if not in_table:
                total = sum(n for rule, n in counts.items() if rule not in _FREE_RULES)
                bar = tqdm(
                    total=total, bar_format=shape, mininterval=pause, miniters=0, smoothing=0
                )
        elif bar is not None and (done := _FINISHED.search(line)) and done[1] not in _FREE_RULES:
            bar.update()
    if bar is not None:
        bar.close()


def _causes(lines: list[str]) -> list[str]:
    """Our own errors, each after the log of its job; failing that, the end of Snakemake's."""
    ours = [line for line in lines if line.startswith(("error: ", "Logfile "))]
    if not any(line.startswith("error: ") for line in ours):
        return [line for line in lines if line.strip() and "profile" not in line][-_TAIL:]
    shown = [re.sub(r"^Logfile (.*):.*", r"A job failed; its log is \1", line) for line in ours]
    return list(dict.fromkeys(shown))[:_TAIL]


def results_of(folder: Path) -> str:
    """The lines that a successful run ends with."""
    summary = folder / "summary.txt"
    places = [
        f"{kind.capitalize()}: {folder / kind}"
        for kind in ("figures", "tables")
        if (folder / kind).exists()
    ]
    return "\n".join([*summary.read_text(encoding="utf-8").splitlines(), *places])


def run_shown(command: Sequence[str], working: Path) -> int:
    state = working / ".snakemake" / "fourier-control"
    state.mkdir(parents=True, exist_ok=True)
    log, told = state / f"run-{os.getpid()}.log", state / f"run-{os.getpid()}.json"
    with log.open("wb") as file:
        process = subprocess.Popen(
            command,
            stdout=file,
            stderr=subprocess.STDOUT,
            env=os.environ | {PLAN_VARIABLE: str(told.absolute())},
            preexec_fn=_end_with_parent,
        )
    # Ctrl-C reaches Snakemake from the terminal, and it then ends its jobs in order.
    signal.signal(
        signal.SIGINT,
        lambda *_: None if sys.stdin and sys.stdin.isatty() else process.send_signal(signal.SIGINT),
    )
    signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    _follow(log, process)
    lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
    plan = read_json(told) if told.exists() else None
    told.unlink(missing_ok=True)
    if plan:
        folder = working / plan["folder"]
        (folder / "logs").mkdir(parents=True, exist_ok=True)
        log = Path(shutil.move(log, folder / "logs" / "snakemake.log"))
    planning = itertools.takewhile(lambda line: "Building DAG" not in line, lines)
    for line in dict.fromkeys(line for line in planning if line.startswith("warning: ")):
        print(line, file=sys.stderr)
    if process.returncode:
        print(*_causes(lines), sep="\n", file=sys.stderr)
    elif plan:
        if any("Nothing to be done" in line for line in lines):
            print("Nothing to be done: everything is up to date.")
        stamp = folder / plan["stamp_file"]
        if (
            stamp.exists()
            and stamp.read_text() == plan["stamp"]
            and (folder / "summary.txt").exists()
        ):
            print(results_of(folder))
    if plan or not any(line.startswith("error: ") for line in lines):
        print(f"Snakemake's log: {log}", file=sys.stderr if process.returncode else sys.stdout)
    return abs(process.returncode)
