"""The commands that take a file first. Each only spells out the overrides of an ordinary config."""

import shlex
from argparse import Namespace
from collections.abc import Iterator

from ordframe._util.checks import suggest
from ordframe._util.paths import expanded
from ordframe.app.command.commands import launched, report
from ordframe.app.command.terminal import progress_bars
from ordframe.app.config.overrides import as_text
from ordframe.app.config.request import Request
from ordframe.fitting.standard.library import parts_named
from ordframe.report.summary import printable

NAMES = ("describe", "identify", "fit", "rank")
_WITH_DEFAULTS = ["analyzer.use_defaults=true", "~analyzer.free.noise"]


def carry_out(command: str, arguments: Namespace, typed: list[str]) -> int:
    words, sources = arguments.overrides, Request([], arguments.config_dir).sources
    known = {file.stem for source in sources for file in source.glob("model/*.yaml")} - {"sum"}
    bare = [word for word in words if "=" not in word and not word.startswith("~")]
    files = [word for word in bare if word not in known and expanded(word).is_file()]
    families = [word for word in bare if word not in files]
    if arguments.file in known and not expanded(arguments.file).exists():
        raise ValueError(f"Give the file first, as in `ordframe {command} FILE {arguments.file}`.")
    for name in (name for family in families for name in parts_named(family).values()):
        if name not in known and command != "describe":
            raise ValueError(f"{name!r} is neither a file nor a family. {suggest(name, known)}")
    paths = ",".join(map(as_text, [arguments.file, *files]))  # Several files make a sweep.
    overrides = [
        *("data=file", f"data.path={paths}", "data.find_time=true", f"analyzer={command}"),
        *_own_overrides(command, list(dict.fromkeys(families))),
        *(word for word in words if word not in bare),
    ]
    line = shlex.join(["ordframe", command, *typed])
    with progress_bars():
        outcomes, sweeps = launched(
            Request(overrides, arguments.config_dir, bool(files), command=line)
        )
    if not sweeps and outcomes[0].status == "failed" and "Choose by name" in outcomes[0].text:
        raise ValueError(f"{outcomes[0].text} Add data.value=, and data.time= or data.age=.")
    code = report(outcomes, sweeps)
    if command == "describe" and not sweeps:
        own = [word for word in words if word.startswith("data.")]
        print("\nNext, ask which family of models fits it:")
        print(printable(shlex.join(["ordframe", "identify", arguments.file, *own])))
    return code


def _own_overrides(command: str, families: list[str]) -> Iterator[str]:
    if command == "describe":
        if families:
            raise ValueError(f"{families[0]!r} is neither a file nor key=value.")
        return
    yield "report=true"
    if command == "fit":
        if len(families) != 1:
            raise ValueError(
                "fit takes one family, as in `ordframe fit FILE ou`. To compare several, use "
                "`ordframe rank`; or let `ordframe identify` choose."
            )
        yield from (*_WITH_DEFAULTS, *_placed(families[0], "model"))
        return
    if command == "rank":
        if len(families) < 2:
            raise ValueError(
                "rank takes two or more families, as in `ordframe rank FILE ou fgn`. `ordframe "
                "identify` tries the standard ones."
            )
        yield from _WITH_DEFAULTS
    holder = "reference" if command == "rank" else "analyzer.also"
    for family in families:
        yield from _placed(family, f"{holder}.{'_'.join(parts_named(family))}")


def _placed(family: str, key: str) -> Iterator[str]:
    """The overrides that put a model, or a sum such as ou+trend, under this key."""
    parts = parts_named(family)
    choice = "sum" if len(parts) > 1 else family
    yield f"model={choice}" if key == "model" else f"+model@{key}={choice}"
    if len(parts) > 1:
        yield from (f"+model@{key}.parts.{part}={name}" for part, name in parts.items())
