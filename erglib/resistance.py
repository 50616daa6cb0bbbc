"""Effective resistance and derived quantities. All are exact, and need O(n²) memory."""

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from erglib.core.network import Network, validate_network
from erglib.engines.dense import DenseInverse, validate_size
from erglib.engines.identities import compute_control
from erglib.engines.precision import ACCURACY, build_precision_error


def pseudoinverse(network: Network) -> pd.DataFrame:
    """Compute the Moore-Penrose pseudoinverse L⁺ of the Laplacian.

    Parameters
    ----------
    network : Network
        The network. Its edge weights are conductances.

    Returns
    -------
    pandas.DataFrame
        The symmetric n × n matrix, with node ids as its index and columns.

    Raises
    ------
    ValueError
        If `network` is not a `Network`, is too large for the exact engine (12,000 nodes, or the
        available memory), or has weights that span too many orders of magnitude.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> star = erglib.from_networkx(nx.complete_bipartite_graph(1, 3), "bipartite")
    >>> erglib.pseudoinverse(star).loc[0].round(4).tolist()
    [0.1875, -0.0625, -0.0625, -0.0625]
    """
    validate_network(network)
    return _label_matrix(network, DenseInverse(network).to_matrix())


def resistance_matrix(network: Network) -> pd.DataFrame:
    """Compute the effective resistance between every pair of nodes.

    The resistance between u and v is R_uv = L⁺_uu + L⁺_vv − 2L⁺_uv, where L⁺ is the
    pseudoinverse of the Laplacian.

    Parameters
    ----------
    network : Network
        The network. Its edge weights are conductances.

    Returns
    -------
    pandas.DataFrame
        The symmetric n × n matrix, with node ids as its index and columns.

    Raises
    ------
    ValueError
        If `network` is not a `Network`, is too large for the exact engine (12,000 nodes, or the
        available memory), or has weights that span too many orders of magnitude.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> square = erglib.from_networkx(nx.complete_bipartite_graph(2, 2), "bipartite")
    >>> erglib.resistance_matrix(square).loc[0].round(2).tolist()
    [0.0, 1.0, 0.75, 0.75]
    """
    validate_network(network)
    blocks = DenseInverse(network).iter_resistance_blocks()
    matrix = np.zeros((network.n_nodes, network.n_nodes))
    for rows, block in blocks:
        matrix[rows, : rows.stop] = block
        matrix[: rows.stop, rows] += block.T
    return _label_matrix(network, matrix)


def commute_times(network: Network) -> pd.DataFrame:
    """Compute the commute time between every pair of nodes.

    The commute time is the expected number of steps of a random walk from u to v and back. It
    equals the effective resistance R_uv times the sum of the weighted degrees.

    Parameters
    ----------
    network : Network
        The network. Its edge weights are conductances.

    Returns
    -------
    pandas.DataFrame
        The symmetric n × n matrix, with node ids as its index and columns.

    Raises
    ------
    ValueError
        If `network` is not a `Network`, is too large for the exact engine (12,000 nodes, or the
        available memory), or has weights that span too many orders of magnitude.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> star = erglib.from_networkx(nx.complete_bipartite_graph(1, 3), "bipartite")
    >>> erglib.commute_times(star).loc[1].round(2).tolist()
    [6.0, 0.0, 12.0, 12.0]
    """
    validate_network(network)
    return network.degrees.sum() * resistance_matrix(network)


def commute_time_embedding(network: Network) -> pd.DataFrame:
    """Embed the nodes so that squared Euclidean distances are commute times.

    Parameters
    ----------
    network : Network
        The network. Its edge weights are conductances.

    Returns
    -------
    pandas.DataFrame
        A row of n − 1 coordinates for each node id. The columns are scaled eigenvectors of the
        Laplacian, in ascending order of eigenvalue. Their signs are arbitrary.

    Raises
    ------
    ValueError
        If `network` is not a `Network`, is too large for the exact engine (12,000 nodes, or the
        available memory), or has weights that span too many orders of magnitude.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> star = erglib.from_networkx(nx.complete_bipartite_graph(1, 3), "bipartite")
    >>> points = erglib.commute_time_embedding(star)
    >>> round(float(((points.loc[1] - points.loc[2]) ** 2).sum()), 2)
    12.0
    """
    validate_network(network)
    validate_size(network.n_nodes)
    eigenvalues, eigenvectors = eigh(network.laplacian.toarray(), overwrite_a=True)
    if not eigenvalues[-1] * np.finfo(float).eps <= ACCURACY * eigenvalues[1]:
        raise build_precision_error(
            network, "The Laplacian is too ill-conditioned for an accurate embedding."
        )
    points = eigenvectors[:, 1:] * np.sqrt(network.degrees.sum() / eigenvalues[1:])
    return pd.DataFrame(points, index=network.nodes)


def total_resistance(network: Network) -> float:
    """Compute the sum of the effective resistances over all unordered pairs of nodes.

    This is the Kirchhoff index, and equals n · tr L⁺.

    Parameters
    ----------
    network : Network
        The network. Its edge weights are conductances.

    Returns
    -------
    float
        The total resistance.

    Raises
    ------
    ValueError
        If `network` is not a `Network`, is too large for the exact engine (12,000 nodes, or the
        available memory), or has weights that span too many orders of magnitude.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> star = erglib.from_networkx(nx.complete_bipartite_graph(1, 3), "bipartite")
    >>> round(erglib.total_resistance(star), 2)
    9.0
    """
    validate_network(network)
    return float(network.n_nodes * DenseInverse(network).diagonal.sum())


def node_curvature(network: Network) -> pd.Series:
    """Compute the resistance curvature of each node.

    The curvature of u is p_u = 1 − control(u)/2 (Devriendt and Lambiotte 2022). The curvatures of
    all nodes sum to 1.

    Parameters
    ----------
    network : Network
        The network. Its edge weights are conductances.

    Returns
    -------
    pandas.Series
        The curvatures, indexed by node id.

    Raises
    ------
    ValueError
        If `network` is not a `Network`, is too large for the exact engine (12,000 nodes, or the
        available memory), or has weights that span too many orders of magnitude.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> star = erglib.from_networkx(nx.complete_bipartite_graph(1, 3), "bipartite")
    >>> erglib.node_curvature(star).round(2).tolist()
    [-0.5, 0.5, 0.5, 0.5]
    """
    validate_network(network)
    control = compute_control(network, DenseInverse(network).diagonal)
    return pd.Series(1 - control / 2, index=network.nodes, name="curvature")


def link_curvature(network: Network) -> pd.Series:
    """Compute the resistance curvature of each edge.

    The curvature of the edge (u, v) is κ_uv = 2(p_u + p_v)/R_uv, where p is `node_curvature` and
    R is the effective resistance (Devriendt and Lambiotte 2022).

    Parameters
    ----------
    network : Network
        The network. Its edge weights are conductances.

    Returns
    -------
    pandas.Series
        The curvatures, indexed by the node ids ``source`` and ``target``. Each edge appears once,
        and its source is the endpoint that comes first in ``network.nodes``.

    Raises
    ------
    ValueError
        If `network` is not a `Network`, is too large for the exact engine (12,000 nodes, or the
        available memory), or has weights that span too many orders of magnitude.

    Examples
    --------
    >>> import erglib, networkx as nx
    >>> square = erglib.from_networkx(nx.complete_bipartite_graph(2, 2), "bipartite")
    >>> erglib.link_curvature(square).round(2).to_dict()
    {(0, 2): 1.33, (0, 3): 1.33, (1, 2): 1.33, (1, 3): 1.33}
    """
    validate_network(network)
    u, v = network.edges.T
    node_curvatures = node_curvature(network).to_numpy()
    resistances = resistance_matrix(network).to_numpy()[u, v]
    curvatures = 2 * (node_curvatures[u] + node_curvatures[v]) / resistances
    endpoints = pd.MultiIndex.from_arrays(
        [network.nodes[u], network.nodes[v]], names=["source", "target"]
    )
    return pd.Series(curvatures, index=endpoints, name="curvature")


def _label_matrix(network: Network, matrix: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(matrix, index=network.nodes, columns=network.nodes, copy=False)
