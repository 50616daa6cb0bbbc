"""The three measures of social capital: isolation, diameter and control."""

from erglib.core.network import Network
from erglib.core.report import Report
from erglib.engines import DEFAULT_TOLERANCE, create_engine


def measure(
    network: Network, *, engine: str = "auto", tolerance: float = DEFAULT_TOLERANCE, seed: int = 0
) -> Report:
    """Compute the isolation, diameter and control of each node and each group.

    With R the effective resistance, the measures of a node u are:

    - isolation: the sum of R_uv over all nodes v;
    - diameter: the largest R_uv over all nodes v;
    - control: the sum of weight × R_uv over the neighbours v of u.

    A group's measure is the mean over its nodes.

    Parameters
    ----------
    network : Network
        The network to measure.
    engine : {"auto", "exact", "sparse"}, default "auto"
        ``"exact"`` inverts the Laplacian, and supports up to 12,000 nodes. ``"sparse"`` estimates
        the measures from random projections, with standard errors. ``"auto"`` is exact for up to
        10,000 nodes if enough memory is available, and sparse otherwise.
    tolerance : float, default 0.002
        The largest relative standard error of any group's measure, above 0 and at most 1. Values
        above 0.02 act as 0.02. Only the sparse engine uses it.
    seed : int, default 0
        The seed of the sparse engine's random projections.

    Returns
    -------
    Report
        The measures by node and by group, their disparities, and any standard errors.

    Raises
    ------
    ValueError
        If an argument is invalid, if the network is too large for ``engine="exact"``, if
        `tolerance` would need more than a million solves, or if the weights span too many orders
        of magnitude for an accurate result.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> star = erglib.from_networkx(nx.complete_bipartite_graph(1, 3), "bipartite")
    >>> erglib.measure(star)
              size isolation diameter control
    0            1    3.0000   1.0000  3.0000
    1            3    5.0000   2.0000  1.0000
    disparity         2.0000   1.0000  2.0000
    Exact values.
    """
    return create_engine(network, engine, tolerance, seed).report
