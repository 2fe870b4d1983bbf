"""Where config options come from: ordframe, installed plugins, and the user's folders."""

import sys
from collections.abc import Iterator
from importlib import import_module, metadata
from pathlib import Path

from ordframe._util.checks import warn

ENTRY_POINT_GROUP = "ordframe.plugins"
# Groups whose options are one component each. Those of any other are presets, of many keys.
COMPONENTS = ("data", "model", "reference", "noise", "observation", "analyzer")
# The options of the first release, by group. These hide a user's of the same name.
_FIRST_OPTIONS = {
    "": "config folders",
    "analyzer": "calibration ce_zone delay_sweep majorization noise_bound noise_interval "
    "premise profile",
    "benchmark": "db21 dw fbm fgn g12 henon logistic lorenz ou ou_dt1 p09",
    "data": "file synthetic",
    "experiment": "bound_study calibration false_rejections illustration lorenz_delay "
    "noise_coverage noise_study paleomag power uneven_calibration",
    "model": "db21 dw fbm fgn g12 henon logistic lorenz ou p09",
    "noise": "ar equicorrelated gap_dependent gaussian_process white",
    "reference": "file",
}


def packaged_configs() -> Path:
    return Path(import_module("ordframe.conf").__path__[0])


def config_sources(user_directories: list[Path], first: Path | None = None) -> list[Path]:
    """In order of precedence. An option that is hidden draws a warning, unless by `first`."""
    for directory in user_directories:
        if not directory.is_dir():
            flag = "--config-path" if directory == first else "--config-dir"
            raise ValueError(f"{flag} {directory} is not a folder. Check the path.")
    others = [each for each in (*_plugin_configs(), *user_directories) if each != first]
    sources = list(dict.fromkeys([*filter(_goes_first, others), packaged_configs(), *others]))
    seen: dict[Path, Path] = {}
    for source in sources:
        for file in source.glob("*/*.yaml"):
            option = file.relative_to(source)
            is_role = (packaged_configs() / option.parent).is_dir() and source != packaged_configs()
            if seen.setdefault(option, file) != file and is_role:
                warn(f"{file} is ignored, since {seen[option]} has the same name. Rename it.")
    return [first, *sources] if first else sources


def _goes_first(source: Path) -> bool:
    """Whether it has an option whose name ordframe took only later. That one keeps working."""
    packaged = packaged_configs()
    files = [
        file.relative_to(source)
        for pattern in ("*.yaml", "*/*.yaml")
        for file in source.glob(pattern)
    ]
    shared = [file for file in files if (packaged / file).exists()]
    return bool(shared) and not any(
        file.stem in _FIRST_OPTIONS.get(file.parent.name, "").split() for file in shared
    )


def extend_import_path(config_directories: list[Path]) -> None:
    """Let a `_target_` be `module.Class` or `folder.module.Class`, without shadowing anything."""
    for directory in config_directories:
        sys.path += [
            str(place) for place in (directory, directory.parent) if str(place) not in sys.path
        ]


def _plugin_configs() -> Iterator[Path]:
    for entry in sorted(metadata.entry_points(group=ENTRY_POINT_GROUP), key=lambda e: e.name):
        try:
            yield from map(Path, import_module(entry.module).__path__)
        except Exception as error:  # One broken plugin should not stop work that does not use it.
            warn(f"The plugin {entry.name} is ignored: {entry.module} is no package ({error!r}).")
