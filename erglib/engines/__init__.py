"""The exact and sparse engines, which both implement the `Engine` protocol."""

from erglib.core.network import Network, validate_network
from erglib.core.validation import validate_choice, validate_fraction, validate_integer
from erglib.engines import dense
from erglib.engines.exact import ExactEngine
from erglib.engines.interface import Engine
from erglib.engines.sparse import SparseEngine

ENGINES = ("auto", "exact", "sparse")
AUTO_EXACT_NODES = 10_000  # about 20 s and 2 GB on two cores
DEFAULT_TOLERANCE = 0.002  # relative standard error; an error of 1% is then five standard errors


def create_engine(
    network: Network, name: str, tolerance: float, seed: int, exact_reason: str = ""
) -> Engine:
    """Validate the arguments and create the engine called `name`. Nothing is computed yet.

    A non-empty `exact_reason` requires the exact engine. It is the first sentence of the error
    that is raised if that engine cannot be used.
    """
    validate_network(network)
    validate_choice("engine", name, ENGINES)
    if validate_fraction("tolerance", tolerance) == 0:
        raise ValueError(
            f'tolerance must be above 0, got {tolerance!r}. For exact values, use engine="exact".'
        )
    seed = validate_integer("seed", seed)
    n_nodes = network.n_nodes
    if exact_reason and name != "exact" and (name == "sparse" or not dense.fits_in_memory(n_nodes)):
        raise ValueError(
            f"{exact_reason} The exact engine supports at most {dense.MAX_NODES:,} nodes if "
            f"enough memory is available (this network has {n_nodes:,})."
        )
    auto_is_exact = n_nodes <= AUTO_EXACT_NODES and dense.fits_in_memory(n_nodes)
    if exact_reason or name == "exact" or (name == "auto" and auto_is_exact):
        return ExactEngine(network)
    return SparseEngine(network, float(tolerance), seed)
