"""The config of a study: the settings of one optimization, and what to run them on."""

import contextlib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import AfterValidator, BeforeValidator, Field

from ..errors import FourierControlError
from ..model.info import ModelInfo
from ..settings.keys import Guess, Method, Scan, Settings, Trials
from ..settings.section import Section
from ..settings.sweep import Point, merged
from ..settings.values import Count, Positive, listed, switched
from ..support.files import ROOT, read_text


def _without_marks(name: str) -> str:
    """To a pattern, an accent that stands apart from its letter is no letter."""
    return name[:1] + "".join("_" if unicodedata.category(c)[0] == "M" else c for c in name[1:])


def _folder_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name)
    if not re.fullmatch(r"\w([\w .+-]{0,98}[\w+-])?", _without_marks(name)):
        raise ValueError(
            f"{name!r} must name one folder inside results/: up to 100 letters, digits, spaces "
            "and . _ + -"
        )
    if name.lower() == "reference":
        raise ValueError("'reference' is the folder of the committed snapshot; choose another name")
    return name


def _distinct(methods: list[Method]) -> list[Method]:
    if not methods or len(set(methods)) < len(methods):
        raise ValueError("list noniterative, iterative or both, each once")
    return sorted(methods, reverse=True)


StudyName = Annotated[
    str,
    BeforeValidator(lambda value: str(value) if type(value) in (int, float) else value),
    AfterValidator(_folder_name),
]


class Style(Section):
    dpi: Annotated[Count, Field(ge=30, le=1200)] = 200
    font_size: Annotated[Positive, Field(ge=4, le=24)] = 9


class Diagram(Scan):
    control: str | dict[str, Any] | None = None  # else the study's best
    state: str | None = None


class Config(Settings, Trials):
    study: StudyName = "paper"
    model: str = "pendulum_capsule"
    methods: Annotated[list[Method], BeforeValidator(listed), AfterValidator(_distinct)] = Field(
        default=["noniterative", "iterative"]
    )
    guess: str | dict[str, Any] | Guess | None = None  # type: ignore[assignment]
    sweep: dict[str, Any] | None = None
    bifurcation: Annotated[Diagram | None, BeforeValidator(switched)] = None
    figures: Style = Field(default_factory=Style)

    def at(self, point: Point) -> "Config":
        """One cell of the sweep."""
        given = self.model_dump(exclude_unset=True, exclude={"sweep"}, warnings=False)
        try:
            return Config.parse(point.applied_to(given))
        except FourierControlError as error:
            raise FourierControlError(f"sweep, at {point}: {error}") from None

    def resolved(self, info: ModelInfo) -> Self:
        from ..runs.guesses import guess_of

        config = self.model_copy(update={"guess": guess_of(self.guess, info, self)})
        config = Settings.resolved(config, info)
        if config.search.strategy == "auto" and "methods" not in self.model_fields_set:
            return config.model_copy(update={"methods": ["iterative"]})
        return config


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, which YAML would settle silently, and keeps every key as text."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        None, None, f"{key.value!r} is given twice", key.start_mark
                    )
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
                if key.value == "study" and isinstance(value, yaml.ScalarNode):
                    value.tag = key.tag  # 1.10 is not 1.1
        return super().construct_mapping(node, deep)


# YAML 1.1 reads 010 as eight and 1:30 as ninety. As text they reach validation as written.
_Loader.add_constructor(
    "tag:yaml.org,2002:int",
    lambda _, node: int(node.value) if re.fullmatch(r"[+-]?\d+", node.value) else node.value,
)


def read_config(path: str | Path) -> dict[str, Any]:
    """A config file's keys. Its study is named after it, and its files are sought beside it."""
    text = read_text(path)
    try:
        content = yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or " ".join(str(error).split())
        if "'\\t'" in cause:
            cause = "a tab; YAML is indented with spaces"
        elif "mapping values" in cause:
            cause = "not 'key: value' here or just above; start a title or a remark with #"
        raise FourierControlError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: {cause}"
        ) from None
    content = {} if content is None else content
    if not isinstance(content, dict):
        raise FourierControlError(f"{path} must hold lines of 'key: value'")
    stem = unicodedata.normalize("NFC", Path(path).stem)
    content.setdefault("study", re.sub(r"[^\w .+-]", "_", stem))
    return with_files_in(Path(path).parent, content)


def with_files_in(folder: Path, content: Mapping[str, Any]) -> dict[str, Any]:
    """Each file that the config names gets its whole path, if it is in the folder."""

    def found(name: Any) -> Any:
        if isinstance(name, list):
            return list(map(found, name))
        with contextlib.suppress(OSError, TypeError, ValueError):
            if (folder / name).is_file():
                return str((folder / name).absolute())
        return name

    result = {k: found(v) if k in ("model", "guess", "control") else v for k, v in content.items()}
    for section in ("sweep", "bifurcation"):
        if isinstance(result.get(section), Mapping):
            result[section] = with_files_in(folder, result[section])
    return result


def as_typed(parsed: Mapping[str, Any], words: Sequence[str] | None) -> dict[str, Any]:
    """Snakemake's reading of --config, except that a study's name stays as it was written."""
    # A cluster job gets the words again; through Snakemake's Python interface they are quoted.
    names = [word[6:] for word in words or () if word.startswith("study=")]
    is_text = isinstance(parsed.get("study"), str | None)
    return dict(parsed) | ({"study": names[-1]} if names and not is_text else {})


def config_path(name: str | Path) -> Path:
    """The file of that name or else, for a name such as config/record.yaml, the shipped one."""
    path = Path(name)
    return ROOT / path if not path.exists() and (ROOT / path).exists() else path


def load_config(files: Sequence[str | Path], overrides: Mapping[str, Any]) -> Config:
    """The defaults, each file, then the overrides. With no file: ./config.yaml or the paper."""
    local = Path("config.yaml")
    given: dict[str, Any] = {}
    for file in files or [local if local.exists() else ROOT / "config" / "config.yaml"]:
        given = merged(given, read_config(config_path(file)))
    return Config.parse(merged(given, overrides))
