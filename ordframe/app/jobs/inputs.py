"""Every file on which a job's results depend."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ordframe._util.files import files_read_by
from ordframe.app.config.file_source import FileSource
from ordframe.app.config.plan import Plan
from ordframe.app.jobs.own_code import own_modules, token_of, watch

# A name is a data file's path, or starts with one of these.
_MODULE, _HELPER, _OWN_FILE = "module ", "helper module ", "file "


def input_checksums(plan: Plan, config: dict[str, Any], helpers: dict[str, Path]) -> dict[str, str]:
    """The SHA-256 of data files, of plugins' sources, and of the files that components read."""

    sources = [plan.data, *plan.references.values()]
    files = {str(path): path for s in sources if isinstance(s, FileSource) for path in s.inputs}
    models = [source for source in sources if not isinstance(source, FileSource)]
    components = [*models, plan.noise, *plan.observation, *plan.analyzers.values()]
    own_files = list(files_read_by(components))
    watch(own_files)
    files |= {f"{_OWN_FILE}{path}": path for path in own_files}
    checksums = {}
    for target, module in own_modules(config).items():
        source_file = getattr(module, "__file__", None)
        if module.__name__ == "__main__" and (token := token_of(target, bool(source_file))):
            checksums[f"{_MODULE}{target}"] = token
        if source_file:
            files[f"{_MODULE}{module.__name__}"] = Path(source_file)
    files |= {f"{_HELPER}{name}": path for name, path in helpers.items()}
    for name, path in files.items():
        try:
            with path.open("rb") as file:
                checksums[name] = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise ValueError(f"The input {path} cannot be read: {error.strerror}.") from error
    return checksums


def changed_inputs(before: dict[str, str], now: dict[str, str]) -> list[str]:
    """The first release noted no helper modules or own files, so their absence is no change."""
    unnoted = [kind for kind in (_HELPER, _OWN_FILE) if not any(n.startswith(kind) for n in before)]
    names = (name for name in before | now if not name.startswith(tuple(unnoted)))
    return sorted(name for name in names if before.get(name) != now.get(name))


def paths_among(inputs: Iterable[str]) -> list[str]:
    return [n.removeprefix(_OWN_FILE) for n in inputs if not n.startswith((_MODULE, _HELPER))]
