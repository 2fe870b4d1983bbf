"""What is to be composed: overrides, on the root config or on one of the user's own."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ordframe.app.config.building import TARGET
from ordframe.app.config.overrides import escaped
from ordframe.app.config.plan import KEYS, LATER_KEYS
from ordframe.app.config.search_path import COMPONENTS, config_sources, packaged_configs
from ordframe.store.loading import DamagedStoreError, read_provenance
from ordframe.store.writing import STORE_NAME, Provenance

YAML_SUFFIXES = (".yaml", ".yml")
_ROOT = "config"
_GROUPS = (*COMPONENTS, "benchmark", "experiment")
ONE_OF = {"data", "model", "noise"}
_GIVEN = "given_config"


@dataclass(frozen=True)
class Request:
    """`content` is the user's own config. The options in `config_path` hide all others.

    `choices` name the options that a whole config was once composed from. `command` is a short
    one, as it was typed.
    """

    overrides: list[str]
    config_directories: list[Path] = field(default_factory=list)
    multirun: bool = False
    content: dict[str, Any] | None = None
    config_path: Path | None = None
    choices: dict[str, str] = field(default_factory=dict)
    command: str = ""

    def with_file(self, file: Path) -> "Request":
        """The classes and options beside the file can then be used too."""
        directories = list(dict.fromkeys([*self.config_directories, file.resolve().parent]))
        request = replace(self, content=_read(file), config_directories=directories)
        if file.name == "config.yaml" and (stored := _written_beside(file)):
            return replace(request, choices=stored.choices)
        return request

    def with_mapping(self, config: Mapping[str, Any]) -> "Request":
        if isinstance(config, DictConfig):  # It may refer to a larger config around it.
            own = {k: config[k] for k in config if k != "hydra" or "runtime" not in config[k]}
            config = escaped({key: _resolved(value) for key, value in own.items()})
        return replace(self, content=_plain(config))

    def with_named(self, name: str | None, config_path: Path | None) -> "Request":
        """As Hydra's --config-name and --config-path choose."""
        name = name or _ROOT
        file = name if name.endswith(YAML_SUFFIXES) else f"{name}.yaml"
        directories = [*filter(None, [config_path]), *self.config_directories]
        request = replace(self, config_directories=directories, config_path=config_path)
        found = [source / file for source in request.sources if (source / file).is_file()]
        if not found:
            raise ValueError(
                f"No config {file} is found. Give its folder with --config-path or --config-dir, "
                "or give the file itself, as in `ordframe study.yaml`."
            )
        if found[0] != packaged_configs() / f"{_ROOT}.yaml":
            return replace(request, content=_read(found[0]))
        if found[1:]:
            raise ValueError(f"To use {found[1]}, give its folder with --config-path.")
        return request

    @cached_property
    def sources(self) -> list[Path]:
        return config_sources(self.config_directories, self.config_path)

    def option(self, group: str, name: str) -> dict[str, Any]:
        """What the option's own file holds; or nothing, if there is none."""
        files = (source / group / f"{name}.yaml" for source in self.sources)
        file = next(filter(os.path.isfile, files), None)
        content: Any = file and OmegaConf.to_container(OmegaConf.load(file))
        return content if isinstance(content, dict) else {}

    @contextmanager
    def primary(self) -> Iterator[tuple[str, list[Path]]]:
        """The name of the primary config, and the folders to search, in order."""
        sources = self.sources
        if self.content is None:
            yield _ROOT, sources
            return
        with tempfile.TemporaryDirectory() as temporary:
            scratch, typed = Path(temporary), {each.partition("=")[0] for each in self.overrides}
            (scratch / "experiment").mkdir()
            for name, content in _files_for(self.content, sources, typed).items():
                text = f"# @package _global_\n{OmegaConf.to_yaml(content)}"
                (scratch / f"{name}.yaml").write_text(text, encoding="utf-8")
            own_root = self.config_path and self.config_path / f"{_ROOT}.yaml"
            if own_root and own_root.is_file() and _read(own_root) == self.content:
                shutil.copy(packaged_configs() / own_root.name, scratch)  # Or it includes itself.
            yield _GIVEN, [scratch, *sources]


def _files_for(
    content: dict[str, Any], sources: list[Path], typed: set[str]
) -> dict[str, dict[str, Any]]:
    """A whole config stands alone, as does one that lists its own parts. Any other is an
    experiment: differences from the defaults."""
    defaults = content.get("defaults") or []
    if not isinstance(defaults, list):
        raise ValueError("`defaults` must be a list, such as [config, _self_].")
    if set(KEYS) <= set(content) and defaults in ([], ["_self_"]):
        return {_GIVEN: LATER_KEYS | content | {"defaults": ["folders", "_self_"]}}

    def is_part(entry: Any) -> bool:
        if isinstance(entry, dict):
            return any(key in _GROUPS for key in entry)
        return any((source / f"{str(entry).lstrip('/')}.yaml").is_file() for source in sources)

    # `model: lorenz` chooses an option, as model=lorenz does on the command line.
    picks = {key: content[key] for key in _GROUPS if isinstance(content.get(key), str | list)}
    picks |= {key: content[key] for key in map(str, content) if key.startswith("hydra/")}
    placed = {key: content[key] for key in map(str, content) if "@" in key}
    own = _nested({key: value for key, value in content.items() if key not in picks | placed})
    for key in typed & {key for key, pick in _implied(own).items() if pick is None}:
        del own[key]  # The command line's choice takes the place of the study's own class.
    for key in ONE_OF.intersection(picks):
        require_one(key, picks[key], "Sweep it under hydra.sweeper.params.")
    defaults = [{f"/{key.lstrip('+')}": value} for key, value in placed.items()] + defaults
    is_root = any(map(is_part, defaults))
    chosen = {key.rpartition("/")[2] for each in defaults if isinstance(each, dict) for key in each}
    implied = {} if is_root else {k: v for k, v in _implied(own).items() if k not in chosen}
    own["defaults"] = defaults + [{f"override /{k}": v} for k, v in (implied | picks).items()]
    if is_root:
        return {_GIVEN: own}
    experiment = f"experiment/{_GIVEN}"
    return {_GIVEN: {"defaults": [_ROOT, experiment, "_self_"]}, experiment: own}


def require_one(group: str, choice: Any, remedy: str) -> None:
    """Hydra would merge a list of them into one."""
    if isinstance(choice, list) and len(choice) > 1:
        raise ValueError(f"A job has one {group}, not the list {choice}. {remedy}")


def _nested(content: dict[str, Any]) -> dict[str, Any]:
    """With `model.theta: 1` as on the command line."""
    config = OmegaConf.create({k: v for k, v in content.items() if "." not in str(k)})
    for key in filter(lambda each: "." in str(each), content):
        OmegaConf.update(config, key, content[key])
    plain: Any = OmegaConf.to_container(config)
    return dict(plain)


def _implied(content: dict[str, Any]) -> dict[str, str | None]:
    """A node that names its own class takes no keys of the default's, and a path means a file."""
    nodes = {key: node for key, node in content.items() if isinstance(node, dict)}
    picks: dict[str, str | None] = {
        k: None for k in ("model", "noise") if TARGET in nodes.get(k, ())
    }
    return picks | ({"data": "file"} if {"path", "dataset"} & set(nodes.get("data", ())) else {})


def _resolved(node: Any) -> Any:
    return OmegaConf.to_container(node, resolve=True) if OmegaConf.is_config(node) else node


def _plain(node: Any) -> Any:
    """As YAML can hold it."""
    if isinstance(node, Mapping):
        return {key: _plain(value) for key, value in node.items()}
    if isinstance(node, list | tuple | range):
        return list(map(_plain, node))
    if isinstance(node, os.PathLike):
        return escaped(os.fspath(node))
    if isinstance(node, np.ndarray | np.generic):
        return node.tolist()
    if not isinstance(node, str | int | float | None):
        raise ValueError(
            f"A config holds no objects, such as this {type(node).__name__}. Choose an option by "
            f"name, or give a mapping of its class, as {TARGET}, and its fields."
        )
    return node


def _written_beside(file: Path) -> Provenance | None:
    with suppress(DamagedStoreError):
        return read_provenance(file.with_name(STORE_NAME))
    return None


def _read(file: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(file.read_bytes())
        if not isinstance(content, dict):
            raise ValueError(f"{file} must be a mapping of config keys, such as `model: lorenz`.")
        if (stored := _written_beside(file)) and content == stored.config:
            return dict(escaped(content))  # The first release wrote it resolved, as it stood.
        as_hydra_reads: Any = OmegaConf.to_container(OmegaConf.load(file))
    except (OSError, yaml.YAMLError, OmegaConfBaseException) as error:
        raise ValueError(f"{file} cannot be read: {' '.join(str(error).split())}") from error
    return dict(as_hydra_reads)
