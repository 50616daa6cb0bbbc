"""Accuracy thresholds, and the error that is raised when a result does not meet them."""

import numpy as np

from erglib.core.network import Network

ACCURACY = 1e-5  # a result that violates an identity by a larger relative error is never returned
MAX_RESIDUAL = 100 * ACCURACY  # the largest residual of a solve, relative to its right-hand side
# An update subtracts from L⁺, so its entries shrink while its absolute rounding errors remain.
# Once they have shrunk by this factor, whatever was derived from the old L⁺ is recomputed.
MAX_SHRINK_FACTOR = 1e3
CONTROL_SUM_MESSAGE = "Control does not sum to 2n − 2 within the required accuracy."


class PrecisionError(ValueError):
    """A numerical result failed its accuracy check."""


def estimate_rounding_error(degrees: np.ndarray, diagonal: np.ndarray) -> float:
    """Return the error in a node's control from rounding the `diagonal` of L⁺.

    This is also the relative error in the resistance across the node's heaviest edge.
    """
    return float(np.finfo(float).eps * (degrees * abs(diagonal)).max())


def build_precision_error(
    network: Network, cause: object, extended: bool = False
) -> PrecisionError:
    """Return the error for a failure that recomputing cannot fix, naming the range of weights.

    `cause` is its first sentence. `extended` is whether edges were added to `network`.
    """
    new_edges = ", and a new edge weighs 1" if extended else ""
    return PrecisionError(
        f"{cause} The weights run from {network.weights.min():.3g} to {network.weights.max():.3g}"
        f"{new_edges}, which spans too many orders of magnitude for this network. Rescale them "
        "so that a typical edge has weight 1, and clip the extreme values."
    )
