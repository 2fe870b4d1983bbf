"""Mistakes that Hydra would pass over, or report without their cause and remedy."""

import re
from typing import Any

from hydra.errors import MissingConfigException
from omegaconf import DictConfig, OmegaConf

from ordframe._util.checks import suggest, warn
from ordframe.app.config.building import TARGET, parameters_of, place_of
from ordframe.app.config.file_source import FileSource
from ordframe.app.config.overrides import quoting_remedy
from ordframe.app.config.request import ONE_OF, require_one
from ordframe.app.config.search_path import COMPONENTS
from ordframe.app.jobs.hydra_driver import Driver
from ordframe.store.config_keys import flatten_config

_OWN_OPTION = " For an option of your own, add --config-dir FOLDER."
_INSTEAD_OF_NONE = {
    "model": "For work without one, use `ordframe describe FILE`, or reference=file.",
    "noise": "For no noise, write noise.level=0.",
    "data": "A job needs data.",
    "analyzer": "A job needs an analyzer.",
}


def explain(error: Exception, overrides: list[str], driver: Driver) -> str:
    message = " ".join(str(error).split())
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if group.startswith("hydra/"):
            extra = " Others come with Hydra's plugins, such as the slurm and optuna extras."
        else:
            extra = _OWN_OPTION
        return f"Unknown {group} {name!r}. {suggest(name, error.options)}{extra}"
    if "Ambiguous value for argument" in message:
        cause = message.partition(" 1.")[0]
        remedy = quoting_remedy([each for each in overrides if each in cause], ",")
        return f"{cause}. To sweep, add -m; for a list, write key=[a,b].{remedy}"

    unknown = re.match(r"Could not override '([^']+)'", message)
    if not unknown:
        cause = message.partition(" Config search path:")[0].partition(" full_key:")[0]
        return with_quoting_remedy(cause, error, overrides)
    key = unknown[1]
    if driver.options(key.partition("@")[0]):
        return (
            f"This config has no choice of {key} to change. In a job's own config only single keys "
            f"can change, so start a new run. In another, add the choice with +{key}=NAME."
        )
    parent, _, leaf = key.rpartition(".")
    if parent in ("data", "reference") and leaf in parameters_of(FileSource):
        return f"Unknown key {key!r}. To read a file, add {parent}=file."
    if parent.endswith(".weights"):
        return f"A sum lists no weights until you add them. Write +{key}=."
    choices = [o for o in overrides if driver.options(re.split("[=@]", o.lstrip("+"))[0])]
    choices = [choice if "[" in choice else choice.partition(",")[0] for choice in choices]
    return f"Unknown key {key!r}. {_remedy(key, choices, driver)}"


def with_quoting_remedy(cause: str, error: BaseException, overrides: list[str]) -> str:
    """A name such as ${x} is taken for a reference to another key."""
    is_of_interpolation = re.search("interpolation|grammar", repr((error, error.__cause__)), re.I)
    remedy = quoting_remedy(overrides, "${") if is_of_interpolation else ""
    return f"{cause.rstrip('.')}.{remedy}" if remedy else cause


def require_named_choices(overrides: list[str], driver: Driver) -> None:
    """Hydra's own error for `model=null` names neither the group nor a remedy."""
    for override in driver.parse(overrides):
        group = override.key_or_group
        if override.is_delete() or not (known := driver.options(group)):
            continue
        if group in ONE_OF:
            require_one(group, override.value(), "To sweep, add -m, and drop the brackets.")
        is_listed = override.is_choice_sweep()
        values = override.sweep_iterator() if is_listed else [override.value()]
        if any(value is None or isinstance(value, int | float) for value in values):
            remedy = _INSTEAD_OF_NONE.get(group, f"For none, write {group}=[].")
            raise ValueError(
                f"{override.input_line} names no option. {remedy} Choices: {', '.join(known)}."
            )


def check_presets(overrides: list[str], driver: Driver, is_own_config: bool) -> None:
    """A preset on the command line, such as a benchmark, loses to a config that comes after it."""
    parsed = [each for each in driver.parse(overrides) if not each.is_delete()]
    typed = {each.key_or_group for each in parsed}
    for at, override in enumerate(parsed):
        group = override.key_or_group
        if group in COMPONENTS or group.startswith("hydra") or not driver.options(group):
            continue
        is_swept = override.is_choice_sweep()
        others = [str(each.input_line) for each in parsed if each is not override]
        for name in override.sweep_iterator() if is_swept else [override.value()]:
            wanted = driver.choices_of(group, str(name))
            if not (keys := (wanted.keys() & COMPONENTS) - typed):
                continue
            chosen = f"{override.get_key_element()}={name}"
            found = driver.compose([*others[:at], chosen, *others[at:]]).hydra.runtime.choices
            for key in keys:
                if isinstance(wanted[key], str) and found.get(key, wanted[key]) != wanted[key]:
                    message = (
                        f"{chosen} chooses {key}={wanted[key]}, but a later config has another "
                        f"{key}, which takes its place. Add {key}= to say which you want."
                    )
                    if is_own_config:
                        raise ValueError(message)
                    warn(message)


def check_sweeper(config: DictConfig) -> None:
    for part in ("launcher", "sweeper"):
        if not isinstance(name := config.hydra[part], DictConfig):
            raise ValueError(f"Choose the {part} with a slash: hydra/{part}={name}.")
    sweeper, objective = config.hydra.sweeper, config.get("objective")
    if re.search(r"optuna|nevergrad|ax_sweeper", sweeper._target_) and not objective:
        raise ValueError("This sweeper needs a number from each job. Add objective=ANALYZER.FIELD.")
    shapes = {
        len(each) if OmegaConf.is_list(each) else 0
        for each in (objective, sweeper.get("direction", objective))
    }
    if len(shapes) > 1:
        raise ValueError("objective and hydra.sweeper.direction must be single, or lists alike.")


def warn_of_idle_folder(overrides: list[str], is_sweep: bool) -> None:
    idle, used = ("run", "sweep") if is_sweep else ("sweep", "run")
    keys = {override.lstrip("+").partition("=")[0] for override in overrides}
    if f"hydra.{idle}.dir" in keys and f"hydra.{used}.dir" not in keys:
        warn(f"hydra.{idle}.dir has no effect, since this is a {used}. Give hydra.{used}.dir.")


def _remedy(key: str, choices: list[str], driver: Driver) -> str:
    parent, _, leaf = key.rpartition(".")
    config: Any = OmegaConf.to_container(driver.compose(choices))
    del config["hydra"]
    if place := place_of(leaf, config):
        return place
    known = [each for each in flatten_config(config) if TARGET not in each]
    siblings = [each for each in known if each.rpartition(".")[0] == parent]
    remedies = [suggest(key, siblings or known)] if parent else []
    if f"{parent}.{TARGET}" in flatten_config(config):
        remedies.append(f"A field of its class that is not listed is set with +{key}.")
    for group in filter(lambda each: parent in ("", each), ("model", "noise", "analyzer")):
        if owners := [
            each for each in driver.options(group) if leaf in driver.keys_of(group, each)
        ]:
            choose = " or ".join(f"{group}={owner}" for owner in owners)
            remedies.append(f"The key {group}.{leaf} comes with {choose}.")
    return " ".join(remedies) or suggest(key, [*config, "experiment"])
