"""A lower bound on the largest group isolation that any choice of new edges can achieve.

Relax the problem: let each candidate pair have any weight x ≥ 0, not only 0 or 1. A group's
isolation tr(M L(x)⁺), with M as in maximin, is convex in x (Ghosh, Boyd and Saberi 2008 show this
for total resistance). So is any convex combination f of the groups' isolations, which is at most
their maximum. A convex function lies above its tangent, so with g = −∇f(x), every feasible choice
of edges y satisfies

    max isolation(y) ≥ f(y) ≥ f(x) + g·x − g·y.

The maximum of g·y is the sum of the `budget` largest entries of g. The bound holds for every x
and every combination; moving both towards the optimum only tightens it. In the code, x is
`weights`, g is `gains`, and the coefficients of the combination are `group_weights`.
"""

import numpy as np
from scipy.linalg import blas
from threadpoolctl import threadpool_limits

from erglib.augmentation import CandidatesExhaustedError, build_task, select_edges
from erglib.core import memory
from erglib.core.network import Network, validate_network
from erglib.core.progress import create_progress_bar
from erglib.core.tie_breaking import TOLERANCE
from erglib.engines.algebra import invert_laplacian, symmetrize_lower
from erglib.engines.identities import compute_isolation
from erglib.engines.precision import (
    ACCURACY,
    CONTROL_SUM_MESSAGE,
    PrecisionError,
    build_precision_error,
    estimate_rounding_error,
)
from erglib.methods.pairs import IdPairs
from erglib.methods.pool import compute_squared_distances

MAX_NODES = 8000
BYTES_PER_PAIR = 56
MIN_THREADED_NODES = 1500  # below this, BLAS threads cost more in synchronisation than they save
TARGET_WORK = 8e11  # iterations × n³
MIN_ITERATIONS = 6
MAX_ITERATIONS = 100
DUALITY_GAP_TOLERANCE = 5e-4  # relative


def isolation_bound(
    network: Network,
    budget: int = 50,
    scope: str = "all",
    *,
    exclude: IdPairs | None = None,
    candidates: IdPairs | str | None = None,
    max_per_person: int | None = None,
) -> float:
    """Compute a lower bound on the largest group isolation after adding `budget` edges.

    The bound comes from a convex relaxation. It holds for every choice of edges of weight 1 that
    satisfies the constraints, but no such choice need attain it. The constraints are those of
    `augment`.

    Parameters
    ----------
    network : Network
        The network before edges are added, with at most 8,000 nodes.
    budget : int, default 50
        The number of edges to add.
    scope : {"all", "disadvantaged"}, default "all"
        With ``"disadvantaged"``, each new edge must have an endpoint in the group that is most
        isolated in `network`.
    exclude : iterable of pairs of node ids, or pandas.DataFrame, optional
        Pairs that must not be joined.
    candidates : iterable of pairs of node ids, pandas.DataFrame or str, optional
        The only pairs that may be joined. ``"friends-of-friends"`` selects the pairs with a common
        neighbour in `network`. By default, any non-adjacent pair may be joined.
    max_per_person : int, optional
        The maximum number of new edges at any one node.

    Returns
    -------
    float
        The lower bound. If `budget` is 0, it is the largest group isolation of `network`.

    Raises
    ------
    ValueError
        If an argument is invalid, if `budget` exceeds the number of allowed pairs, if the network
        has more than 8,000 nodes or does not fit in memory, or if the weights span too many orders
        of magnitude for an accurate result.

    Examples
    --------
    >>> import erglib
    >>> karate = erglib.load_dataset("karate")
    >>> achieved = erglib.augment(karate, 5, "maximin").after.by_group["isolation"].max()
    >>> bool(0.9 * achieved < erglib.isolation_bound(karate, 5) < achieved)
    True
    """
    validate_network(network)
    n = network.n_nodes
    _validate_size(n)
    task = build_task(
        network,
        budget,
        "maximin",
        scope,
        engine="exact",
        exclude=exclude,
        candidates=candidates,
        max_per_person=max_per_person,
    )
    candidate_mask = task.candidates.matrix()
    max_per_node = task.candidates.cap
    try:
        greedy_pairs = select_edges(task, "maximin")
    except (
        CandidatesExhaustedError
    ) as error:  # another choice of edges might still use the full budget
        greedy_pairs = np.array(error.pairs, dtype=np.int64)
    isolations = task.engine.report.by_group["isolation"].to_numpy()
    if not len(greedy_pairs):
        return float(isolations.max())
    budget = min(task.budget, int(candidate_mask.sum()) // 2)
    del task  # frees its dense inverse

    weights = _initialize_weights(greedy_pairs, candidate_mask)
    group_weights = network.sizes * (isolations / isolations.max()) ** 4
    multipliers = np.zeros(n)  # Lagrange multipliers of the `max_per_node` constraints
    lower_bound = 0.0
    iteration_count = int(np.clip(TARGET_WORK / n**3, MIN_ITERATIONS, MAX_ITERATIONS))
    with (
        threadpool_limits(1 if n < MIN_THREADED_NODES else None),
        create_progress_bar("Tightening the bound", iteration_count, "step") as bar,
    ):
        for _ in range(iteration_count):
            group_weights /= group_weights.sum()
            try:
                isolations, gains, relative_error = _evaluate_relaxation(
                    network, weights, group_weights
                )
            except PrecisionError as error:
                if lower_bound:  # each earlier iteration gave a valid bound
                    break
                raise build_precision_error(network, error, extended=True) from None
            gains *= candidate_mask
            intercept = group_weights @ isolations + np.einsum("uv,uv", gains, weights) / 2
            if max_per_node:
                weights, multipliers = _update_constrained_weights(
                    weights, gains, budget, max_per_node, multipliers
                )
            else:
                weights *= gains**0.9
                weights *= 2 * budget / weights.sum()
            max_gain = _compute_max_gain(gains, budget, max_per_node or 0, multipliers)
            rounding_margin = 2 * relative_error * (intercept + max_gain)
            lower_bound = max(lower_bound, intercept - max_gain - rounding_margin)
            if abs(isolations.max() - lower_bound) <= DUALITY_GAP_TOLERANCE * lower_bound:
                break
            group_weights = np.maximum(group_weights * (isolations / isolations.max()) ** 3, 1e-9)
            bar.update()
    return float(lower_bound * (1 - TOLERANCE))  # rounding must not put it above the optimum


def fits_in_memory(n_nodes: int) -> bool:
    """Return whether `n_nodes` is within `MAX_NODES` and the available memory."""
    return n_nodes <= MAX_NODES and BYTES_PER_PAIR * n_nodes**2 <= memory.get_available_bytes()


def _validate_size(n_nodes: int) -> None:
    if not fits_in_memory(n_nodes):
        raise ValueError(
            f"A network of {n_nodes:,} nodes is too large for the bound, which inverts its "
            f"Laplacian several times and would need {BYTES_PER_PAIR * n_nodes**2 / 1e9:,.1f} GB. "
            f"The limit is {MAX_NODES:,} nodes, if enough memory is available."
        )


def _initialize_weights(pairs: np.ndarray, candidate_mask: np.ndarray) -> np.ndarray:
    """Spread a total weight of len(pairs) over all candidates, favouring the nodes of `pairs`."""
    n = len(candidate_mask)
    smoothed_degrees = np.bincount(pairs.ravel(), minlength=n) + 0.2 * len(pairs) / n
    weights = candidate_mask * np.outer(smoothed_degrees, smoothed_degrees)
    weights *= 2 * len(pairs) / weights.sum()
    return weights


def _evaluate_relaxation(
    network: Network, weights: np.ndarray, group_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the groups' isolations, the gains g and the relative error of both, at x = `weights`.

    Raises `PrecisionError` if that error exceeds `ACCURACY`.
    """
    degrees = network.degrees + weights.sum(axis=1)
    laplacian = network.laplacian.toarray()
    laplacian -= weights
    np.fill_diagonal(laplacian, degrees)
    inverse = symmetrize_lower(invert_laplacian(laplacian))
    relative_error = _compute_foster_error(network, weights, inverse)
    relative_error += estimate_rounding_error(degrees, inverse.diagonal())
    if not relative_error <= ACCURACY:
        raise PrecisionError(CONTROL_SUM_MESSAGE)
    isolations = network.averaging @ compute_isolation(inverse.diagonal())
    # g_uv = (e_u − e_v)ᵀ L⁺ M L⁺ (e_u − e_v), where M is diagonal.
    inverse *= np.sqrt(1 + network.n_nodes * (group_weights @ network.averaging))
    gram = symmetrize_lower(blas.dsyrk(1.0, inverse.T, trans=True).T)
    return isolations, compute_squared_distances(gram).clip(min=0), relative_error


def _compute_foster_error(network: Network, weights: np.ndarray, inverse: np.ndarray) -> float:
    """Return |Σ w_uv R_uv − (n − 1)| over original and new edges: 0 by Foster's theorem."""
    resistances = compute_squared_distances(inverse)
    original_sum = (network.weights * resistances[*network.edges.T]).sum()
    added_sum = np.einsum("uv,uv->u", weights, resistances).sum() / 2
    return abs(original_sum + added_sum - (network.n_nodes - 1))


def _compute_max_gain(
    gains: np.ndarray, budget: int, max_per_node: int, multipliers: np.ndarray
) -> float:
    """Return an upper bound on g·y over feasible y, by Lagrangian relaxation of `max_per_node`.

    By weak duality it is valid for any non-negative `multipliers`.
    """
    reduced_gains = (gains - multipliers - multipliers[:, None]).ravel()
    reduced_gains.partition(-2 * budget)  # each pair is in the matrix twice
    return reduced_gains[-2 * budget :].clip(min=0).sum() / 2 + max_per_node * multipliers.sum()


def _update_constrained_weights(
    weights: np.ndarray, gains: np.ndarray, budget: int, max_per_node: int, multipliers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights and multipliers after one multiplicative update.

    Each weight is scaled by its gain over the sum of its endpoints' dual variables. A node's dual
    variable is half of the budget's multiplier plus its own, which grows while its total new
    weight exceeds `max_per_node`.
    """
    weighted_gains = weights * gains
    mean_reduced_gain = np.average(gains - multipliers - multipliers[:, None], weights=weights)
    budget_dual = mean_reduced_gain.clip(1e-9 * gains.max()) / 2
    node_duals = budget_dual + multipliers
    for _ in range(8):
        weights = weighted_gains / np.add.outer(node_duals, node_duals)
        added_degrees = weights.sum(axis=1)
        budget_dual *= max(np.minimum(added_degrees, max_per_node).sum() / (2 * budget), 0.5)
        node_duals = np.maximum(budget_dual, node_duals * added_degrees / max_per_node)
    return weights, node_duals - budget_dual
