"""The argument of every method."""

from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx

from erglib.core.network import Network
from erglib.engines.dense import DenseInverse
from erglib.engines.exact import ExactEngine
from erglib.engines.interface import Engine
from erglib.methods.candidates import Candidates

VARIANTS = ("textbook", "published")  # of a baseline: as defined, or as the paper ran it


@dataclass(frozen=True, eq=False)
class Task:
    """A network to add edges to, and the pairs that may be joined.

    A custom method receives a task, and yields one pair of nodes for each new edge. A node is
    given by its index in ``task.network.nodes``, or by an id taken from ``task.network``.

    Attributes
    ----------
    candidates : Candidates
        The pairs that may be joined. It is updated after each pair that the method yields.
    budget : int
        The number of pairs that will be requested.
    seed : int
        The seed for all random draws of the method.

    Examples
    --------
    >>> import erglib
    >>> def choose(task):
    ...     yield 0, task.network.n_nodes - 1
    >>> erglib.augment(erglib.load_dataset("karate"), 1, choose).edges.values.tolist()
    [[0, 33]]
    """

    engine: Engine
    candidates: Candidates
    budget: int
    seed: int

    @property
    def network(self) -> Network:
        """A copy of the network, without the new edges."""
        return self.engine.network

    @cached_property
    def graph(self) -> nx.Graph:
        """The network as a networkx graph whose nodes are indices. The method may modify it.

        Nodes have the attribute "group", and the edges of a weighted network have "weight". A new
        edge appears in it only if the method adds it.
        """
        groups_by_index = self.network.groups.reset_index(drop=True)
        return replace(self.network, groups=groups_by_index).to_networkx()

    def dense_inverse(self) -> DenseInverse:
        """Return a copy of the pseudo-inverse of the network's Laplacian.

        Returns
        -------
        DenseInverse
            It has ``diagonal`` and ``rows(nodes)``, and includes a new edge after ``add(u, v)``.

        Raises
        ------
        ValueError
            If the run uses the sparse engine.
        """
        if not isinstance(self.engine, ExactEngine):
            raise ValueError(
                'dense_inverse() requires engine="exact", but this run on '
                f"{self.network.n_nodes:,} nodes uses the sparse engine."
            )
        return self.engine.create_inverse()
