"""Judges a range of seeds, or shows one in full. Exits with 1 if there are findings."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context

from .generator import INGREDIENTS
from .judge import Verdict, judge

SHOWN_FINDINGS = 2


def _judge_apart(seed: int) -> Verdict:
    """In a process of its own, so that an engine's crash costs one seed."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as process:
        try:
            return process.submit(judge, seed).result()
        except BrokenProcessPool:
            return Verdict(seed, findings=["the process crashed"])


def _line(verdict: Verdict) -> str:
    outcome = "ok" if verdict.decided else "undecided"
    if verdict.findings:
        outcome = f"{len(verdict.findings)} FINDINGS"
    head = (
        f"{verdict.seed:4} {outcome:12} {verdict.seconds:5.1f} s  {' '.join(verdict.ingredients)}"
    )
    return " | ".join([head, *(" ".join(f.split()) for f in verdict.findings[:SHOWN_FINDINGS])])


def _summary(verdicts: list[Verdict]) -> str:
    faulty = [verdict for verdict in verdicts if verdict.findings]
    judged = sum(verdict.decided for verdict in verdicts)
    had, failed = (
        Counter(name for verdict in group for name in verdict.ingredients)
        for group in (verdicts, faulty)
    )
    return "\n".join(
        [
            f"\n{'ingredient':20} models  with findings",
            *(f"{name:20} {had[name]:6} {failed[name]:14}" for name in INGREDIENTS),
            f"\n{len(verdicts)} models: {judged} judged, {len(verdicts) - judged} undecided; "
            f"{len(faulty)} with findings {sorted(verdict.seed for verdict in faulty)}",
        ]
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m random_models", description=__doc__)
    parser.add_argument("first", type=int, nargs="?")
    parser.add_argument("last", type=int, nargs="?", help="included")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--show", type=int, metavar="SEED")
    arguments = parser.parse_args()
    if arguments.show is not None:
        verdict = judge(arguments.show)
        print(*verdict.details, "\nFindings:", *(verdict.findings or ["none"]), sep="\n")
        return bool(verdict.findings)
    if arguments.last is None:
        parser.error("give FIRST and LAST, or --show SEED")

    get_context("forkserver").set_forkserver_preload([judge.__module__])
    verdicts, pool = [], ThreadPoolExecutor(arguments.jobs)
    try:
        seeds = range(arguments.first, arguments.last + 1)
        for done in as_completed([pool.submit(_judge_apart, seed) for seed in seeds]):
            verdicts.append(done.result())
            print(_line(verdicts[-1]), flush=True)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        print(_summary(verdicts))
    return any(verdict.findings for verdict in verdicts)


if __name__ == "__main__":
    sys.exit(main())
