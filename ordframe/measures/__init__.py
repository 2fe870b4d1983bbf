"""Measures of ordinal patterns, and the base from which to write your own."""

from ordframe.measures.base import Measure
from ordframe.measures.contrasts import (
    Persistence,
    RotationalAsymmetry,
    UpDownBalance,
    UpDownScaling,
)
from ordframe.measures.distributions import (
    gaussian_probabilities,
    image_distribution,
    js_distance,
    pooled_distribution,
)
from ordframe.measures.information import (
    AmplitudeAwareEntropy,
    Complexity,
    FisherInformation,
    Irreversibility,
    MissingPatterns,
    PermutationEntropy,
    WeightedEntropy,
)
from ordframe.measures.pairs import mutual_information, pattern_dependence, transfer_entropy
from ordframe.measures.transitions import ConditionalEntropy, MissingLinks, transition_network

__all__ = [
    "AmplitudeAwareEntropy",
    "Complexity",
    "ConditionalEntropy",
    "FisherInformation",
    "Irreversibility",
    "Measure",
    "MissingLinks",
    "MissingPatterns",
    "PermutationEntropy",
    "Persistence",
    "RotationalAsymmetry",
    "UpDownBalance",
    "UpDownScaling",
    "WeightedEntropy",
    "gaussian_probabilities",
    "image_distribution",
    "js_distance",
    "mutual_information",
    "pattern_dependence",
    "pooled_distribution",
    "transfer_entropy",
    "transition_network",
]
