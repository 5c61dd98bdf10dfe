"""Snakemake's `--logger fourier-control`: a progress bar, then the results or what went wrong.

Snakemake finds a plugin by the name of its package, and imports it at every start.
"""

import contextlib
import logging
import sys
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

_INSTANT_RULES = ("settings", "all", "total")
_MOST_LINES = 25
_BAR = "{percentage:3.0f}%|{bar:24}| {n} of {total} jobs, {elapsed} gone, {remaining} left"


class LogHandler(LogHandlerBase):  # type: ignore[misc]
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._is_executing = False
        self._lines: list[str] = []
        self._causes: list[str] = []  # our own errors, each after the log of its job
        self._errors: list[str] = []  # Snakemake's
        self._rules: dict[int, str] = {}  # by job
        self._session: Any = None
        self._bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        event, text = fields.get("event"), self.format(record)
        self._is_executing |= event == LogEvent.WORKFLOW_STARTED
        self._lines.append(text)
        self._session = fields.get("session", self._session)
        if event == LogEvent.RUN_INFO and self._bar is None and "stats" in fields:
            self._bar = _bar(sum(n for r, n in fields["stats"].items() if r not in _INSTANT_RULES))
        elif event == LogEvent.JOB_INFO:
            self._rules[fields["jobid"]] = fields["rule_name"]
        elif event == LogEvent.JOB_FINISHED:
            self._bar.update(self._rules.get(fields["job_id"]) not in _INSTANT_RULES)
        elif record.levelno >= logging.ERROR:
            self._errors += text.splitlines()
            self._causes += [line for log in fields.get("log", ()) for line in _causes(Path(log))]

    def close(self) -> None:
        if self._is_executing:
            self._conclude(self._session)
        elif self._lines:  # the answer to --list-rules, --report and the like, or a mistake
            print(*self._lines, sep="\n", file=sys.stderr)
        self.__post_init__()  # it is closed again at exit
        super().close()

    def _conclude(self, session: Any) -> None:
        if self._bar is not None:
            self._bar.close()
        if session and session.has_started:
            with contextlib.suppress(OSError):
                session.study.log("snakemake").write_text("\n".join(self._lines) + "\n", "utf-8")
        if session and session.is_interrupted:
            return print(session.interruption, file=sys.stderr)
        stream = sys.stderr if self._errors else sys.stdout
        if self._errors:
            lines = list(dict.fromkeys(self._causes))[:_MOST_LINES] or self._errors[-_MOST_LINES:]
            print(*lines, sep="\n", file=stream)
        elif session and sys.exception() is None:
            if self._bar is None:
                print("Nothing to be done: everything is up to date.")
            print(session.results, end="\n" * bool(session.results))
        if session and session.has_started:
            print(f"Snakemake's log: {session.study.log('snakemake')}", file=stream)


def _bar(jobs: int) -> Any:
    from tqdm import tqdm

    if sys.stderr.isatty():
        return tqdm(total=jobs, bar_format=_BAR, mininterval=0.5, miniters=0, smoothing=0)
    return tqdm(total=jobs, bar_format=_BAR + "\n", mininterval=20, miniters=0, smoothing=0)


def _causes(log: Path) -> list[str]:
    with contextlib.suppress(OSError):
        lines = log.read_text("utf-8", errors="replace").splitlines()
        if ours := [line for line in lines if line.startswith("error: ")]:
            return [f"A job failed; its log is {log}", *ours]
    return []
