"""The user's modules that a config names. A job runs them as their files now stand."""

import ast
import importlib
import inspect
import itertools
import os
import re
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from ordframe._util.checks import warn
from ordframe._util.files import stamp_of
from ordframe._util.fingerprint import fingerprint, from_library
from ordframe.app.config.building import TARGET, locate
from ordframe.app.config.search_path import extend_import_path
from ordframe.store.config_keys import flatten_config

_GETTERS = "hydra.utils.get_"
_MODULE_ENDS = (".py", "/__init__.py")

# By name, the file and the source of each module that a job has used.
_used: dict[str, tuple[str | None, bytes] | None] = {}
# The data files that those modules may have read while they were imported, as they then stood.
_watched: dict[Path, tuple[int, ...] | None] = {}
_tokens: dict[str, dict[Any, str | None]] = {}


def own_modules(config: dict[str, Any]) -> dict[str, ModuleType]:
    """By target."""
    found = {target: inspect.getmodule(locate(target)) for target in _targets(config)}
    return {target: module for target, module in found.items() if module}


def token_of(target: str, has_file: bool) -> str | None:
    """Stands for the checksum of a class in a notebook, or of one that a script has redefined.

    It lasts while this process does, and the class and the globals that it reads are unchanged.
    """
    known = _tokens.setdefault(target, {})
    token = None if has_file and not known else secrets.token_hex(16)
    return known.setdefault(fingerprint(locate(target)), token)


@contextmanager
def private_imports() -> Iterator[None]:
    """One command's folders and modules serve neither the next one nor the caller.

    By then a module may be changed in memory, and so may all that it has read. The caller gets its
    own modules back, since pickling and reloading find them by name.
    """
    path, modules = list(sys.path), dict(sys.modules)
    try:
        yield
    finally:
        sys.path[:] = path
        _forget([name for name in _used if name in sys.modules])
        for name in modules.keys() - sys.modules.keys():
            sys.modules[name] = modules[name]
            parent, _, child = name.rpartition(".")
            if parent in modules:
                setattr(modules[parent], child, modules[name])


def warn_of_namesakes(config: dict[str, Any], helpers: list[str], directories: list[Path]) -> None:
    """Python imports the first module of a name, whichever folder the config came from."""
    names = [*_targets(config), *_fetched(config), *helpers]
    for top in dict.fromkeys(re.split("[./]", name)[0] for name in names):
        used = _as_it_stands(top) if top else (None, b"")
        files = (folder / f"{top}{end}" for folder in directories for end in _MODULE_ENDS)
        for file in filter(Path.is_file, files if used[0] else ()):
            if file.read_bytes() != used[1]:
                warn(f"{file} is ignored, since {used[0]} has the same name. Rename one.")


def watch(files: list[Path]) -> None:
    """If one of them changes, the next job imports the user's modules anew."""
    for file in files:
        _watched.setdefault(file.absolute(), stamp_of(file))


@contextmanager
def fresh_imports(config: dict[str, Any], config_directories: list[Path]) -> Iterator[None]:
    """A notebook or a worker may hold a module that was since edited, or a namesake of it."""
    # Here rather than in the parent, whose path a cluster's worker does not inherit.
    extend_import_path(config_directories)
    importlib.invalidate_caches()
    specs = _editable_specs([*_targets(config), *_fetched(config)])
    if not specs:
        yield
        return
    paths = [path for s in specs for path in _helpers(module_from_spec(s), config_directories)]
    packages = {re.split("[./]", name)[0] for name in (*paths, *(spec.name for spec in specs))}
    own = [name for name in _editable() if name in _used or name.partition(".")[0] in packages]
    has_new_data = any(stamp != stamp_of(file) for file, stamp in _watched.items())
    if has_new_data or any(_used.get(name) != _as_it_stands(name) for name in own):
        _forget(own)
    before, started = set(sys.modules), time.time()
    try:
        yield
    finally:
        for name, spec in _editable().items():
            if name not in before:
                file = Path(str(spec.origin))
                is_edited = not file.is_file() or file.stat().st_mtime > started
                _used[name] = None if is_edited else _as_it_stands(name)


def _targets(config: dict[str, Any]) -> list[str]:
    named = (value for key, value in flatten_config(config).items() if key.endswith(TARGET))
    return [t for t in named if isinstance(t, str) and not t.startswith("ordframe.")]


def _fetched(config: dict[str, Any]) -> list[str]:
    """What `hydra.utils.get_method` and its kin are to import."""
    flat = flatten_config(config)
    nodes = (k.removesuffix(TARGET) for k, v in flat.items() if str(v).startswith(_GETTERS))
    named = (name for n in nodes for name in (flat.get(f"{n}path"), *flat.get(f"{n}_args_", ())))
    return [name for name in named if isinstance(name, str)]


def _editable_specs(names: list[str]) -> list[ModuleSpec]:
    return [spec for spec in map(_spec_of, names) if spec and _is_editable(spec)]


def _spec_of(name: str) -> ModuleSpec | None:
    """The innermost module of a dotted name, as a new process would find it. Nothing is run."""
    spec, place = None, None
    for prefix in itertools.accumulate(name.split("."), "{}.{}".format):
        found = (finder.find_spec(prefix, place) for finder in sys.meta_path)
        if (spec := next(filter(None, found), None) or spec) is None or spec.name != prefix:
            break
        if not (place := list(spec.submodule_search_locations or ())):
            break
    return spec


def _is_editable(spec: ModuleSpec) -> bool:
    file, package = Path(spec.origin or ""), spec.name.partition(".")[0]
    is_installed = {"site-packages", "dist-packages"} & set(file.parts)
    is_standard = package in sys.stdlib_module_names or package in ("__main__", "ordframe")
    return file.suffix == ".py" and not (is_installed or is_standard)


def _editable() -> dict[str, ModuleSpec]:
    modules = (each for each in list(sys.modules.values()) if isinstance(each, ModuleType))
    specs = filter(None, (vars(module).get("__spec__") for module in modules))
    return {spec.name: spec for spec in specs if spec.name in sys.modules and _is_editable(spec)}


def _as_it_stands(name: str) -> tuple[str | None, bytes]:
    spec = _spec_of(name)
    if spec is None or spec.name != name or not spec.has_location:
        return None, b""
    return spec.origin, Path(str(spec.origin)).read_bytes()


def _forget(names: list[str]) -> None:
    _watched.clear()
    for name in names:
        _used.pop(name, None)
        with suppress(AttributeError, OSError, TypeError):
            Path(sys.modules[name].__cached__).unlink()  # Bytecode is dated only to the second.
        del sys.modules[name]
        parent, _, child = name.rpartition(".")
        if parent in sys.modules:
            vars(sys.modules[parent]).pop(child, None)


def helpers_of(config: dict[str, Any], directories: list[Path]) -> dict[str, Path]:
    """The user's source files that the config depends on, other than those of its classes."""
    fetched = [module_from_spec(spec) for spec in _editable_specs(_fetched(config))]
    found = {f"{each.__name__.replace('.', '/')}.py": Path(str(each.__file__)) for each in fetched}
    for module in (*own_modules(config).values(), *fetched):
        is_foreign = from_library(module) or module.__name__.startswith("hydra.")
        if getattr(module, "__file__", None) and not is_foreign:
            found |= _helpers(module, directories)
    return found


def _helpers(module: ModuleType, directories: list[Path]) -> dict[str, Path]:
    """The modules that it imports anywhere, directly or not, from its own folder or those."""
    own = Path(str(module.__file__))
    if own.suffix != ".py" or own.parent.name in ("site-packages", "dist-packages"):
        return {}
    home = own.parents[str(module.__package__).count(".")]
    homes = list(dict.fromkeys([home, *(each.absolute() for each in directories)]))
    found: dict[Path, str] = {}
    pending = [own]
    while pending:
        for file in _imported_by(pending.pop(), homes):
            if not file.samefile(own) and file not in found:
                holder = next((each for each in homes if file.is_relative_to(each)), home)
                found[file] = Path(os.path.relpath(file, holder)).as_posix()
                pending.append(file)
    # Of two namesakes, Python imports the first.
    return {name: file for file, name in reversed(found.items())}


def _imported_by(file: Path, homes: list[Path]) -> Iterator[Path]:
    for node in ast.walk(ast.parse(file.read_bytes())):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        base = (getattr(node, "module", None) or "").split(".")
        for parts in (base, *([*base, *alias.name.split(".")] for alias in node.names)):
            parts, level = list(filter(None, parts)), getattr(node, "level", 0)
            roots = [file.parents[level - 1]] if level else _roots(homes, parts)
            is_foreign = not level and parts[:1] in ([], ["ordframe"])
            for path in (root.joinpath(*parts) for root in roots if not is_foreign):
                files = [path / "__init__.py", *([path.with_suffix(".py")] if parts else [])]
                yield from filter(Path.is_file, files)


def _roots(homes: list[Path], parts: list[str]) -> list[Path]:
    """A folder's own name may stand first in an import."""
    return [
        root
        for home in homes
        for root in (home, *([home.parent] if parts[:1] == [home.name] else []))
    ]
