"""Dynamical models, and the bases from which to write your own."""

from ordframe.models.base import DynamicalModel
from ordframe.models.builtin.chaotic import Henon, Logistic, Lorenz, Rossler, SkewTent
from ordframe.models.builtin.cycles_and_trends import Cycle, DampedOscillator, NoisySinusoid, Trend
from ordframe.models.builtin.geodynamo import DB21, DW, G12, P09, FractionalDW
from ordframe.models.builtin.linear import ARMA, PowerLawNoise, WhiteNoise
from ordframe.models.builtin.nonlinear import GARCH, DoubleWell, SkewedOU, ThresholdAR
from ordframe.models.builtin.processes import (
    FractionalBrownianMotion,
    FractionalGaussianNoise,
    GaussianProcessModel,
    OrnsteinUhlenbeck,
)
from ordframe.models.delayed import DelayModel, MackeyGlass
from ordframe.models.equations import MapModel, ODEModel, SDEModel
from ordframe.models.forcing import Forcing
from ordframe.models.stored import Stored
from ordframe.models.sums import Sum
from ordframe.models.wrappers import Reversed, Smoothed, Unsigned

__all__ = [
    "ARMA",
    "DB21",
    "DW",
    "G12",
    "GARCH",
    "P09",
    "Cycle",
    "DampedOscillator",
    "DelayModel",
    "DoubleWell",
    "DynamicalModel",
    "Forcing",
    "FractionalBrownianMotion",
    "FractionalDW",
    "FractionalGaussianNoise",
    "GaussianProcessModel",
    "Henon",
    "Logistic",
    "Lorenz",
    "MackeyGlass",
    "MapModel",
    "NoisySinusoid",
    "ODEModel",
    "OrnsteinUhlenbeck",
    "PowerLawNoise",
    "Reversed",
    "Rossler",
    "SDEModel",
    "SkewTent",
    "SkewedOU",
    "Smoothed",
    "Stored",
    "Sum",
    "ThresholdAR",
    "Trend",
    "Unsigned",
    "WhiteNoise",
]
