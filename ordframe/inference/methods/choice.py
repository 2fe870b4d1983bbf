"""Which method tests a problem."""

from ordframe.inference.methods.base import Method
from ordframe.inference.methods.monte_carlo import MonteCarlo
from ordframe.inference.methods.multinomial import Multinomial
from ordframe.inference.methods.permutation import Permutation
from ordframe.inference.setup.problem import Problem
from ordframe.models.base import DynamicalModel
from ordframe.ordinal.distribution import OrdinalDistribution

BY_NAME: dict[str, type[Method]] = {m.name: m for m in (MonteCarlo, Permutation, Multinomial)}


def prepare(problem: Problem) -> Method:
    """The method that the settings ask for, ready to test. It warns of settings that it ignores."""
    method = BY_NAME[method_name(problem)]
    for name in method.ignores:
        if getattr(problem.settings, name) is not None:
            problem.caution(f"{name} has no effect under {method.name}. Leave it out.")
    return method(problem)


def method_name(problem: Problem) -> str:
    method, is_model = problem.settings.method, isinstance(problem.reference, DynamicalModel)
    if any(isinstance(side, OrdinalDistribution) for side in (problem.reference, problem.record)):
        if method == "multinomial" or (method == "auto" and not is_model):
            return "multinomial"
        raise ValueError(
            "A distribution has lost its order in time, so only method='multinomial' can "
            "test it. Pass the series itself for a calibrated test."
        )
    if method == "monte_carlo" and not is_model:
        raise ValueError("monte_carlo needs a model as the reference. Use 'permutation'.")
    if method == "auto":
        return "monte_carlo" if is_model else "permutation"
    return method
