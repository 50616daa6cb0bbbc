"""Permutation tests for differences between groups."""

import numpy as np
import pandas as pd
from scipy import sparse

from erglib.core.network import Network, validate_network
from erglib.core.progress import create_progress_bar
from erglib.core.report import (
    MEASURES,
    NOISE_STANDARD_ERRORS,
    Report,
    build_report,
    compute_disparity,
)
from erglib.core.tie_breaking import TOLERANCE, find_best_index, get_tie_threshold
from erglib.core.validation import validate_integer
from erglib.measures import measure

MIN_STRATUM_SIZE = 10
BATCH_ENTRIES = 500_000  # permutations × nodes


def permutation_test(
    network: Network, report: Report | None = None, *, permutations: int = 9999, seed: int = 0
) -> pd.DataFrame:
    """Test the disparity in each measure by permuting the group labels.

    The graph stays fixed, and nodes without a group are ignored.

    Parameters
    ----------
    network : Network
        The network whose groups are compared.
    report : Report, optional
        The result of ``measure(network)``, which is computed if it is not given.
    permutations : int, default 9999
        The number of random permutations. The smallest p-value is ``1 / (permutations + 1)``.
    seed : int, default 0
        The seed of the permutations.

    Returns
    -------
    pandas.DataFrame
        A row for each measure, with these columns:

        - ``disparity``: the largest group mean minus the smallest.
        - ``p_value``: its p-value when labels are permuted among all nodes. A small value shows
          that the groups differ, but neither why nor that the difference matters.
        - ``p_within_degree``: its p-value when labels are permuted within strata of similar
          degree. A small value shows that the strata alone do not explain the disparity; a large
          one does not show that they do.
        - ``p_any_group``: the p-value of the between-group sum of squares, under the permutations
          of ``p_value``. It weights groups by size, so a very small group does not dominate it.
          With two groups it equals ``p_value``.
        - ``least_within_degree``, ``least_any_group``: only if `report` is an estimate; see Notes.

    Raises
    ------
    ValueError
        If an argument is invalid, if `report` has other nodes than `network`, or if it is an
        estimate for other groups.

    See Also
    --------
    rank_test : A test that is robust to outliers.

    Notes
    -----
    If `report` is an estimate, four standard errors are subtracted from each observed statistic,
    so a large p-value may mean only that the estimate is imprecise. The ``least_*`` columns are
    the p-values with four standard errors added instead.

    No p-value is corrected for testing three measures.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> network = erglib.from_networkx(nx.complete_bipartite_graph(10, 30), "bipartite")
    >>> table = erglib.permutation_test(network, permutations=99)
    >>> table.loc["isolation"].round(2).to_dict()
    {'disparity': 2.6, 'p_value': 0.01, 'p_within_degree': 1.0, 'p_any_group': 0.01}
    """
    validate_network(network)
    permutations = validate_integer("permutations", permutations, minimum=1)
    rng = np.random.default_rng(validate_integer("seed", seed))
    report = measure(network) if report is None else _regroup_report(network, report)
    has_group = network.codes >= 0
    values = report.by_node[MEASURES].to_numpy()[has_group]
    codes = network.codes[has_group]

    observed = _compute_statistics(values, network.sizes, codes[None])[0]
    observed -= TOLERANCE * values.mean(axis=0)  # so that equality up to rounding counts
    unstratified_null = _sample_null(values, codes, np.zeros(len(codes)), permutations, rng)
    strata = _stratify_by_degree(network.degrees[has_group])
    stratified_null = _sample_null(values, codes, strata, permutations, rng)

    margin = _compute_error_margin(report)
    p_value, p_any_group = _compute_p_values(unstratified_null, observed - margin)
    table = report.disparity.to_frame()
    table["p_value"] = p_value
    table["p_within_degree"], _ = _compute_p_values(stratified_null, observed - margin)
    table["p_any_group"] = p_any_group
    if report.estimated:
        table["least_within_degree"], _ = _compute_p_values(stratified_null, observed + margin)
        _, table["least_any_group"] = _compute_p_values(unstratified_null, observed + margin)
    return table


def rank_test(
    network: Network, report: Report | None = None, *, permutations: int = 9999, seed: int = 0
) -> pd.DataFrame:
    """Test whether the nodes of some group tend to rank above the others in each measure.

    This is the Kruskal-Wallis test with a permutation p-value. With two groups it is the two-sided
    Mann-Whitney test. Unlike a test of means, it is robust to outliers. Values that are equal up
    to rounding share a rank, and nodes without a group are ignored.

    Parameters
    ----------
    network : Network
        The network whose groups are compared.
    report : Report, optional
        The result of ``measure(network)``, which is computed if it is not given.
    permutations : int, default 9999
        The number of random permutations. The smallest p-value is ``1 / (permutations + 1)``.
    seed : int, default 0
        The seed of the permutations.

    Returns
    -------
    pandas.DataFrame
        A row for each measure, with these columns:

        - ``highest``: the group with the largest ``share_above``.
        - ``share_above``: the probability that a random node of that group has a larger value than
          a random node of the other groups. Equal values count half, so 0.5 means no effect.
        - ``p_ranks``: the p-value. It weights groups by size, as ``p_any_group`` of
          `permutation_test` does.
        - ``least_ranks``: only if `report` is an estimate; see Notes.

    Raises
    ------
    ValueError
        If an argument is invalid, if `report` has other nodes than `network`, or if it is an
        estimate for other groups.

    See Also
    --------
    permutation_test : The corresponding test of means.

    Notes
    -----
    If `report` is an estimate, each group's values are shifted towards the other groups' by up to
    four standard errors for ``p_ranks``, and as far away from them for ``least_ranks``.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> network = erglib.from_networkx(nx.complete_bipartite_graph(10, 30), "bipartite")
    >>> erglib.rank_test(network, permutations=99)
               highest  share_above  p_ranks
    isolation        1          1.0     0.01
    diameter         1          1.0     0.01
    control          0          1.0     0.01
    """
    validate_network(network)
    permutations = validate_integer("permutations", permutations, minimum=1)
    rng = np.random.default_rng(validate_integer("seed", seed))
    report = measure(network) if report is None else _regroup_report(network, report)
    has_group = network.codes >= 0
    codes = network.codes[has_group]
    averaging = network.averaging[:, has_group]
    values = report.by_node[MEASURES].to_numpy()[has_group]
    values = np.apply_along_axis(_merge_close_values, 0, values)

    ranks = _compute_centered_ranks(values, values)
    mean_ranks = min_effects = max_effects = averaging @ ranks
    if report.stderr is not None:
        margin = NOISE_STANDARD_ERRORS * report.stderr[MEASURES].to_numpy()[codes]
        lower = averaging @ _compute_centered_ranks(values - margin, values)
        upper = averaging @ _compute_centered_ranks(values + margin, values)
        min_effects = np.clip(0, lower, upper)
        max_effects = np.maximum(-lower, upper)
    squared_effects = np.square([min_effects, max_effects])
    observed = np.sqrt(np.average(squared_effects, axis=1, weights=network.sizes))
    min_observed, max_observed = observed - TOLERANCE * len(codes)
    null = _sample_null(ranks, codes, np.zeros(len(codes)), permutations, rng)[:, 1]

    superiority = 0.5 + mean_ranks / (len(codes) - network.sizes)[:, None]
    columns = {
        "highest": [network.labels[find_best_index(column)] for column in superiority.T],
        "share_above": superiority.max(axis=0),
        "p_ranks": _compute_p_values(null, min_observed),
    }
    if report.estimated:
        columns["least_ranks"] = _compute_p_values(null, max_observed)
    return pd.DataFrame(columns, index=MEASURES)


def median_test(
    network: Network, report: Report, *, permutations: int = 9999, seed: int = 0
) -> pd.DataFrame:
    """Test the disparity between the groups' medians by permuting the group labels.

    Nodes without a group are ignored. Like any range, the statistic can be dominated by a very
    small group.

    Parameters
    ----------
    network : Network
        The network whose groups are compared.
    report : Report
        The result of ``measure(network)``. It must be exact.
    permutations : int, default 9999
        The number of random permutations. The smallest p-value is ``1 / (permutations + 1)``.
    seed : int, default 0
        The seed of the permutations.

    Returns
    -------
    pandas.DataFrame
        A row for each measure, with ``median_disparity``, the largest group median minus the
        smallest, and its p-value ``p_medians``.

    Raises
    ------
    ValueError
        If an argument is invalid, or if `report` is an estimate or has other nodes than `network`.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> network = erglib.from_networkx(nx.complete_bipartite_graph(10, 30), "bipartite")
    >>> table = median_test(network, erglib.measure(network), permutations=99)
    >>> round(float(table.loc["isolation", "median_disparity"]), 2)
    2.6
    """
    validate_network(network)
    permutations = validate_integer("permutations", permutations, minimum=1)
    rng = np.random.default_rng(validate_integer("seed", seed))
    report = _regroup_report(network, report)
    if report.estimated:
        raise ValueError(
            "median_test needs exact values, but report is an estimate. Use rank_test, or measure "
            'the network with engine="exact".'
        )
    values = report.by_node[MEASURES].to_numpy()[network.codes >= 0].T
    disparities = compute_disparity(report.medians)
    observed = disparities.to_numpy() - TOLERANCE * values.mean(axis=1)
    boundaries = np.cumsum(network.sizes)[:-1]
    extreme_counts = 0
    for _ in range(permutations):
        permuted = values.take(rng.permutation(values.shape[1]), axis=1)
        medians = [_compute_row_medians(group) for group in np.split(permuted, boundaries, axis=1)]
        extreme_counts += compute_disparity(np.array(medians)) >= observed
    p_values = (1 + extreme_counts) / (1 + permutations)
    return pd.DataFrame({"median_disparity": disparities, "p_medians": p_values})


def compute_exclusion_p_value(
    included_counts: np.ndarray, excluded_counts: np.ndarray, permutations: int, seed: int
) -> float:
    """Return the p-value for the hypothesis that all groups have the same rate of exclusion.

    The counts are of each group's nodes. This is a Monte Carlo χ² test with fixed margins.
    """
    sizes = included_counts + excluded_counts
    rng = np.random.default_rng(seed)
    null_counts = rng.multivariate_hypergeometric(sizes, excluded_counts.sum(), permutations)
    # With fixed margins, χ² is an increasing function of this sum.
    statistics = (np.vstack([excluded_counts, null_counts]) ** 2 / sizes).sum(axis=1)
    observed, null = statistics[0], statistics[1:]
    return (1 + np.count_nonzero(null >= get_tie_threshold(observed))) / (1 + permutations)


def _compute_row_medians(rows: np.ndarray) -> np.ndarray:
    # Sorting takes half the time of `np.median`.
    length = rows.shape[1]
    return np.sort(rows)[:, [(length - 1) // 2, length // 2]].mean(axis=1)


def _compute_p_values(null: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Return upper-tail p-values, counting `observed` as one more row of `null`."""
    return (1 + (null >= observed).sum(axis=0)) / (1 + len(null))


def _regroup_report(network: Network, report: Report) -> Report:
    """Validate `report`, and return it aggregated by the groups of `network`.

    An estimate cannot be regrouped, because its standard errors depend on the groups.
    """
    if not isinstance(report, Report):
        raise ValueError(
            f"report must be the result of erglib.measure, got {type(report).__name__}."
        )
    if not report.by_node.index.equals(network.nodes):
        raise ValueError("report is of another network: its nodes differ from network.nodes.")
    if np.array_equal(report.by_node["group"].factorize()[0], network.groups.factorize()[0]):
        return report
    if report.estimated:
        raise ValueError(
            "report is an estimate for other groups than network.groups. Measure network again."
        )
    return build_report(network, report.by_node[MEASURES].to_numpy(), report.engine)


def _compute_error_margin(report: Report) -> np.ndarray | float:
    """Return a bound on the estimation error in each statistic of `_compute_statistics`.

    Neighbouring nodes have correlated errors, which permuting would mistake for a group effect.
    """
    if report.stderr is None:
        return 0.0
    fractions = (report.by_group["size"] / report.by_group["size"].sum()).to_numpy()
    if len(fractions) == 2:  # the standard deviation is then proportional to the disparity
        return np.array([report.noise, report.noise * np.sqrt(fractions.prod())])
    return np.array(
        [report.noise, NOISE_STANDARD_ERRORS * np.sqrt(fractions @ report.stderr[MEASURES] ** 2)]
    )


def _compute_statistics(values: np.ndarray, sizes: np.ndarray, labelings: np.ndarray) -> np.ndarray:
    """Return the range and the size-weighted standard deviation of the group means.

    `values` has shape (nodes, measures), `labelings` (labelings, nodes), and the result
    (labelings, 2, measures).
    """
    labeling_count, n_nodes = labelings.shape
    # One indicator row for each group and labeling, so a single product gives all the sums.
    indices = labelings.T * np.int32(labeling_count) + np.arange(labeling_count, dtype=np.int32)
    indptr = np.arange(0, indices.size + 1, labeling_count, dtype=np.int32)
    indicators = sparse.csc_array(
        (np.ones(indices.size), indices.ravel(), indptr), (len(sizes) * labeling_count, n_nodes)
    )
    means = (indicators @ values).reshape(len(sizes), labeling_count, -1) / sizes[:, None, None]
    deviations = means - np.average(means, axis=0, weights=sizes)
    standard_deviations = np.sqrt(np.average(deviations**2, axis=0, weights=sizes))
    return np.stack([compute_disparity(means), standard_deviations], axis=1)


def _merge_close_values(values: np.ndarray) -> np.ndarray:
    """Replace each run of values that differ only by rounding with its minimum."""
    sorted_values = np.sort(values)
    is_run_start = np.concatenate([[True], np.diff(sorted_values) > TOLERANCE * sorted_values[1:]])
    minima = sorted_values[is_run_start]
    return minima[np.searchsorted(minima, values, side="right") - 1]


def _compute_centered_ranks(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return each value's midrank in the same column of `reference`, minus the mean rank."""
    ranks = []
    for column, sorted_reference in zip(values.T, np.sort(reference.T), strict=True):
        smaller_counts = np.searchsorted(sorted_reference, column, side="left")
        larger_counts = len(reference) - np.searchsorted(sorted_reference, column, side="right")
        ranks.append((smaller_counts - larger_counts) / 2)
    return np.column_stack(ranks)


def _stratify_by_degree(degrees: np.ndarray) -> np.ndarray:
    """Return each node's stratum: a range of degrees with at least `MIN_STRATUM_SIZE` nodes."""
    rounded = np.round(np.log(degrees), 9)  # equal weighted degrees can differ by summation order
    _, degree_indices, counts = np.unique(rounded, return_inverse=True, return_counts=True)
    strata = []
    stratum = stratum_size = 0
    for count in counts:
        strata.append(stratum)
        stratum_size += count
        if stratum_size >= MIN_STRATUM_SIZE:
            stratum += 1
            stratum_size = 0
    last_stratum = max(stratum - 1, 0)  # an incomplete stratum is merged into the previous one
    return np.minimum(strata, last_stratum)[degree_indices]


def _sample_null(
    values: np.ndarray,
    codes: np.ndarray,
    strata: np.ndarray,
    permutations: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return `_compute_statistics` for random permutations of `codes` within `strata`."""
    sizes = np.bincount(codes)
    order = np.argsort(strata, kind="stable")
    values = values[order]
    codes = codes[order].astype(np.int32)
    boundaries = np.flatnonzero(np.diff(strata[order])) + 1
    batch_size = max(BATCH_ENTRIES // len(codes), 1)
    statistics = []
    with create_progress_bar("Permuting labels", permutations, "permutation") as bar:
        for start in range(0, permutations, batch_size):
            labelings = np.tile(codes, (min(batch_size, permutations - start), 1))
            for stratum in np.split(labelings, boundaries, axis=1):
                rng.permuted(stratum, axis=1, out=stratum)
            statistics.append(_compute_statistics(values, sizes, labelings))
            bar.update(len(labelings))
    return np.concatenate(statistics)
