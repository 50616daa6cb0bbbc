"""Compare the weight of a new edge, which is 1, with the weights of the existing edges."""

import warnings

import numpy as np

from erglib.core.network import Network
from erglib.exceptions import DataWarning

WARNING_RATIO = 10  # between the median weight and 1, in either direction
ERROR_RATIO = 100


def is_out_of_scale(weights: np.ndarray) -> bool:
    """Return whether the median of `weights` is `WARNING_RATIO` or more away from 1."""
    return not 1 / WARNING_RATIO < np.median(weights) < WARNING_RATIO


def validate_weight_scale(network: Network) -> None:
    """Raise ValueError or warn if `weight_unit` was not given and new edges are out of scale."""
    if network.weight_unit is not None or (network.weights == 1).all():
        return
    median = np.median(network.weights)
    message = (
        f"A new edge weighs 1, but the median existing edge weighs {median:.6g}. Read the network "
        "with `weight_unit` set to median, or to the weight that a new edge should have; "
        "`weight_unit=1` keeps the weights as they are."
    )
    if not 1 / ERROR_RATIO <= median <= ERROR_RATIO:
        raise ValueError(message)
    if is_out_of_scale(network.weights):
        warnings.warn(message, DataWarning, stacklevel=4)


def format_weight_note(weights: np.ndarray) -> str:
    """Return a report's sentence on the weight of a new edge, or "" if all weights are 1.

    >>> format_weight_note(np.array([1, 2, 8]))
    'A new tie weighs 1, and the median old tie weighs 2.'
    """
    if (weights == 1).all():
        return ""
    median = np.median(weights)
    if median == 1:
        return "A new tie weighs 1, as the median old tie does."
    if not is_out_of_scale(weights):
        return f"A new tie weighs 1, and the median old tie weighs {median:.6g}."
    effect = "overstate" if median < 1 else "understate"
    return (
        f"A new tie weighs 1, but the median old tie weighs {median:.6g}, so these results "
        f"{effect} what an ordinary new tie would do. To add ties of the usual strength, set the "
        "option `weight_unit` to median."
    )
