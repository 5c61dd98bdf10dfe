"""`fourier-control run`: Snakemake, with our Snakefile, profiles and progress bar."""

import json
from collections.abc import Sequence
from pathlib import Path

from ..support.files import ROOT, SNAKEFILE, digest, write_text
from . import undocumented
from .config import config_path, read_config, with_files_in

_PROFILES = ROOT / "workflow" / "profiles"
_CONFIG_SUFFIXES = (".yaml", ".yml", ".json")


def _readable_copy(name: str | Path, folder: Path) -> Path:
    """Snakemake opens a config file before the workflow can, and reads only clean UTF-8."""
    content = with_files_in(Path(), read_config(config_path(name)))
    text = json.dumps(content, default=str, ensure_ascii=False)
    write_text(copy := folder / ".snakemake/fourier-control" / f"config-{digest(text)}.json", text)
    return copy.resolve()


def _with_whole_path(entry: str) -> str:
    """Snakemake would look for the file in its --directory."""
    key, _, value = entry.partition("=")
    return f"{key}={with_files_in(Path(), {key: value})[key]}" if value else entry


def _profiles(named: Sequence[str], of_workflow: str | None) -> list[str]:
    """Ours goes first, so that a user's own add to it."""
    own = [Path(of_workflow or "default"), Path("profiles", of_workflow or "default")]
    shipped = [_PROFILES / Path(name).name for name in named]
    return [
        str(_PROFILES / "default"),
        *(
            str(ours) if ours.is_dir() and not Path(name).exists() else name
            for name, ours in zip(named, shipped, strict=True)
            if name != "none"
        ),
        *[str(path) for path in own if path.exists()][:1],
    ]


def run(words: Sequence[str]) -> int:
    from snakemake.utils import available_cpu_count

    typed = undocumented.parse(words)
    options = words[: words.index("--")] if "--" in words else words
    asked = undocumented.parse(options, _profiles(typed.profile or [], typed.workflow_profile))
    asked.snakefile, folder = Path(SNAKEFILE), Path(asked.directory or ".")
    # Snakemake takes a target after the file for another file.
    files = list(asked.configfile or [])
    targets = [str(file) for file in files[1:] if Path(file).suffix not in _CONFIG_SUFFIXES]
    asked.targets = {*typed.targets, *targets}
    if not (files or (folder / "config.yaml").exists()) and Path("config.yaml").exists():
        files = ["config.yaml"]
    asked.configfile = [_readable_copy(file, folder) for file in files if str(file) not in targets]
    asked.config = asked.config and list(map(_with_whole_path, asked.config))
    if asked.cores is None and asked.jobs is None:
        asked.cores = available_cpu_count()
    talkative = ("dryrun", "verbose", "printshellcmds", "debug", "debug_dag", "logger")
    if asked.quiet is None and not any(getattr(asked, name) for name in talkative):
        asked.logger = ["fourier-control"]
    return 0 if undocumented.execute(asked) else 1
