"""The Snakemake command behind `fourier-control run`."""

import itertools
import json
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from ..files import ROOT, digest, write_text

_CONFIG_FLAGS = ("--configfile", "--configfiles")
_DIRECTORY_FLAGS = ("--directory", "-d")
_LIMITS = ("--cores", "-c", "--jobs", "-j", "--profile")
_PROFILES = ROOT / "workflow" / "profiles"
_READS_ONLY = re.compile(
    r"-[a-zA-Z]*n[a-zA-Z]*|-[lSD]|--(dry-?run|list.*|l[a-z]|(detailed-)?summary|lint|report.*|.*dag"
    r"|rulegraph|filegraph|print-compilation|version)(=.*)?"
)


def only_reads(arguments: Sequence[str]) -> bool:
    """Whether Snakemake, given these, changes no result."""
    return any(_READS_ONLY.fullmatch(word) and word != "--debug-dag" for word in arguments)


def _split(arguments: Sequence[str]) -> list[str]:
    words: list[str] = []
    for argument in arguments:
        flag, equals, value = argument.partition("=")
        ours = flag in (*_CONFIG_FLAGS, *_DIRECTORY_FLAGS, "--profile")
        words += [flag, value] if equals and ours else [argument]
    return words


def working_folder(arguments: Sequence[str]) -> Path:
    words = _split(arguments)
    named = [after for flag, after in itertools.pairwise(words) if flag in _DIRECTORY_FLAGS]
    return Path(named[-1] if named else ".")


def _readable_copy(name: str, folder: Path) -> str:
    """Snakemake opens a config file before the workflow can, and reads only clean UTF-8."""
    from .config import config_path, read_config, with_files_in

    content = with_files_in(Path(), read_config(config_path(name)))
    text = json.dumps(content, default=str, ensure_ascii=False)
    copy = folder / ".snakemake" / "fourier-control" / f"config-{digest(text)}.json"
    write_text(copy, text)
    return str(copy.resolve())


def snakemake_command(arguments: Sequence[str]) -> list[str]:
    words, folder = _split(arguments), working_folder(arguments)
    if not set(words) & set(_CONFIG_FLAGS):
        own = next((f for f in (folder / "config.yaml", Path("config.yaml")) if f.exists()), None)
        words += ["--configfile", str(own)] if own and own.parent != folder else []
    if "--profile" not in words and (usual := os.environ.get("SNAKEMAKE_PROFILE")):
        words += ["--profile", usual]
    targets, passed, flag, position = [], [], "", 0
    for word in words:
        flag, position = (word, 0) if word.startswith("-") else (flag, position + 1)
        if flag in _CONFIG_FLAGS and position:
            # Snakemake would take a target after the file for another file.
            if position > 1 and Path(word).suffix not in (".yaml", ".yml", ".json"):
                targets.append(word)
                continue
            word = _readable_copy(word, folder)
        elif (
            flag == "--config"
            and word.startswith(("model=", "guess="))
            and Path(word[6:]).is_file()
        ):
            word = word[:6] + str(Path(word[6:]).absolute())
        elif flag == "--profile" and position == 1 and not Path(word).exists():
            shipped = _PROFILES / Path(word).name
            word = str(shipped) if shipped.is_dir() else word
        passed.append(word)
    command = [sys.executable, "-P", "-m", "snakemake", *targets]
    if "none" not in words:  # first, so that a user's own profiles add to ours
        command += ["--profile", str(_PROFILES / "default")]
    if not any(word.startswith(_LIMITS) for word in words):
        command += ["--cores", "all"]
    return [*command, "--snakefile", str(ROOT / "Snakefile"), *passed]
