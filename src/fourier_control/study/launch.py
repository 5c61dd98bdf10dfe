"""The Snakemake command behind `fourier-control run`."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

from ..files import ROOT, digest, write_text
from .config import config_path, read_config

_CONFIG_FLAGS = ("--configfile", "--configfiles")
_LIMITS = ("--cores", "-c", "--jobs", "-j", "--profile")


def _readable_copy(name: str) -> str:
    """Snakemake opens a config file before the workflow can, and reads only clean UTF-8."""
    content = read_config(config_path(name))
    text = json.dumps(content, default=str, ensure_ascii=False)
    copy = Path(".snakemake", "fourier-control", f"config-{digest(text)}.json")
    write_text(copy, text)
    return str(copy.resolve())


def snakemake_command(arguments: Sequence[str]) -> list[str]:
    words: list[str] = []
    for argument in arguments:
        flag, equals, value = argument.partition("=")
        words += [flag, value] if equals and flag in (*_CONFIG_FLAGS, "--profile") else [argument]
    targets, flag, position = [], "", 0
    passed = []
    for word in words:
        flag, position = (word, 0) if word.startswith("-") else (flag, position + 1)
        if flag in _CONFIG_FLAGS and position:
            # Snakemake would take a target after the file for another file.
            if position > 1 and Path(word).suffix not in (".yaml", ".yml", ".json"):
                targets.append(word)
                continue
            word = _readable_copy(word)
        elif flag == "--profile" and position == 1 and not Path(word).exists():
            shipped = ROOT / "workflow" / "profiles" / Path(word).name
            word = str(shipped) if shipped.is_dir() else word
        passed.append(word)
    limited = any(word.startswith(_LIMITS) for word in words)
    snakemake = [
        sys.executable,
        "-m",
        "snakemake",
        *targets,
        "--snakefile",
        str(ROOT / "Snakefile"),
    ]
    return [*snakemake, *passed] if limited else [*snakemake, "--cores", "all", *passed]
