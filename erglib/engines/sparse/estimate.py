"""Monte Carlo estimates of the three measures, with standard errors."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from erglib.core.network import Network
from erglib.core.progress import create_progress_bar
from erglib.core.report import MEASURES, Report, build_report
from erglib.engines.identities import compute_isolation
from erglib.engines.precision import (
    ACCURACY,
    CONTROL_SUM_MESSAGE,
    build_precision_error,
    estimate_rounding_error,
)
from erglib.engines.sparse.diameters import DiameterSearch
from erglib.engines.sparse.parallel import BLOCK_SIZE, split_into_batches
from erglib.engines.sparse.projections import (
    Draws,
    ProjectionSampler,
    compute_local_energy,
    iter_gram_matrices,
)
from erglib.engines.sparse.solver import LaplacianSolver
from erglib.engines.sparse.standard_errors import (
    MAX_SQUARED_SKEWNESS,
    NODE_SQUARED_SKEWNESS,
    compute_disparity_stderr,
    compute_squared_stderr,
    estimate_squared_skewness,
)

INITIAL_DRAWS = 16
MAX_DRAWS = 1_000_000
DEFLATION_RANK = 48
MAX_TOLERANCE = 0.02  # a noisier mean has a few skewed terms, and its interval undercovers
MAX_CONTROL_Z_SCORE = 12  # sampling error alone never moves the sum of control this far
UPPER_BOUND_Z_SCORE = 1.25  # few nodes' true L⁺_uu exceed their estimate by more standard errors
MIN_RELATIVE_STDERR = ACCURACY  # an interval then covers the solver's error and as much noise


class MeasureEstimate:
    """A `report` in which every group mean has a relative standard error of at most `tolerance`.

    Raises ValueError, naming the range of the weights, if an accuracy check fails.
    """

    def __init__(self, solver: LaplacianSolver, tolerance: float, seed: int) -> None:
        network = solver.network
        self.solver = solver
        self._network = network  # without added edges, unlike `solver.network`
        self._tolerance = min(tolerance, MAX_TOLERANCE)
        sampler = ProjectionSampler(solver, seed)
        self._sample = _Sample(network, sampler, 0)
        # Deterministic terms that are added to the sample's isolation, L⁺_uu and control.
        self._offsets = np.zeros((3, network.n_nodes))
        self._check_accuracy()  # fail before more draws are made
        self._search_diameters(self._sample.diagonal)
        if self._count_required_draws(correct_skewness=False) > 8 * DEFLATION_RANK:
            rank = min(DEFLATION_RANK, network.n_nodes // 2)
            sampler.deflate(range(INITIAL_DRAWS, INITIAL_DRAWS + rank))
            self._sample = _Sample(network, sampler, INITIAL_DRAWS + rank)
            self._search_diameters(self._sample.diagonal)
        self._sample_to_tolerance()
        # If the initial draws were this noisy, the search may have missed a peripheral region.
        if len(self._sample) > 4 * INITIAL_DRAWS:
            self._search_diameters(self._sample.diagonal)
            self._sample_to_tolerance()
        self._check_accuracy()
        self._refine_diameters()
        self.report = self._build_report()

    def with_edges(self, pairs: np.ndarray) -> Self | None:
        """Return the estimate after adding `pairs`, from the same draws and exact corrections.

        Return None if the result is inaccurate, or if a new estimate costs less, as it does when
        the measures decrease far below the existing noise.
        """
        solver = self.solver.with_edges(pairs)
        if solver is None:
            return None
        network = self._network
        updated = copy.copy(self)
        updated.solver = solver
        updated._sample = self._sample.copy()

        diagonal_decrease, control_change = np.zeros((2, network.n_nodes))
        for updates in split_into_batches(solver.updates, network.n_nodes):
            diagonal_decrease += np.square(updates).sum(axis=0)
            control_change -= compute_local_energy(network, updates).sum(axis=0)
        added_edges = solver.network.edges[network.n_edges :]
        control_change += _compute_added_control(solver.updates, added_edges)
        updated._offsets = np.array(
            [-compute_isolation(diagonal_decrease), -diagonal_decrease, control_change]
        )
        diagonal = updated._sample.diagonal - diagonal_decrease
        if diagonal.min() <= 0 or not updated._is_accurate():
            return None

        updated._search_diameters(diagonal, diagonal_decrease)
        if updated._count_required_draws() > 2 * len(self._sample) + INITIAL_DRAWS:
            return None
        updated._sample_to_tolerance()
        updated._refine_diameters(diagonal_decrease)
        updated.report = updated._build_report()
        relative_stderr = updated.report.stderr / updated.report.by_group
        max_stderr = max(self._tolerance, 2 * MIN_RELATIVE_STDERR)
        return updated if (relative_stderr <= max_stderr).all(axis=None) else None

    def _check_accuracy(self) -> None:
        if not self._is_accurate():
            raise build_precision_error(self._network, CONTROL_SUM_MESSAGE)

    def _is_accurate(self) -> bool:
        """Return whether control sums to 2n − 2 within its noise, and rounding is negligible."""
        network = self.solver.network
        sums = self._sample.control_sums + self._offsets[2].sum()
        expected = 2 * network.n_nodes - 2
        stderr = np.sqrt(compute_squared_stderr(sums.var(ddof=1), len(sums), MAX_SQUARED_SKEWNESS))
        max_error = MAX_CONTROL_Z_SCORE * stderr + 10 * ACCURACY * expected
        return (
            abs(sums.mean() - expected) <= max_error
            and estimate_rounding_error(network.degrees, self._sample.diagonal) <= ACCURACY
        )

    def _search_diameters(
        self, diagonal: np.ndarray, diagonal_decrease: np.ndarray | float = 0
    ) -> None:
        """Start a new search. `diagonal_decrease` is due to the edges that the sample lacks."""
        self._search = DiameterSearch(self.solver, diagonal, self._sample.sketch, self._tolerance)
        self._offsets[1] = self._search.offsets - diagonal_decrease

    def _refine_diameters(self, diagonal_decrease: np.ndarray | float = 0) -> None:
        stderr = np.sqrt(self._sample.compute_node_squared_stderr()[1])
        diagonal = self._sample.diagonal - diagonal_decrease
        self._search.refine(diagonal + UPPER_BOUND_Z_SCORE * stderr)
        self._offsets[1] = self._search.offsets - diagonal_decrease

    @property
    def _truncation_error(self) -> np.ndarray:
        """Each node's non-sampling error in the three measures. Only diameter has any."""
        return np.outer(self._search.truncation_error, [0, 1, 0])

    def _summarize_groups(
        self, correct_skewness: bool = True
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the groups' draws, squared standard errors and truncation errors.

        The draws have shape (draws, groups, measures), and the errors (groups, measures).
        """
        averaging = self._network.averaging
        sample = self._sample
        draws = sample.group_draws + averaging @ self._offsets.T
        squared_stderr = compute_squared_stderr(
            sample.group_draws.var(axis=0, ddof=1),
            len(sample),
            correct_skewness * sample.squared_skewness,
        )
        return draws, squared_stderr, averaging @ self._truncation_error

    def _count_required_draws(self, correct_skewness: bool = True) -> int:
        """Estimate the sample size for the tolerance. The skewness correction decays as 1/N."""
        draws, squared_stderr, truncation_error = self._summarize_groups(correct_skewness)
        target = (self._tolerance * draws.mean(axis=0)) ** 2
        ratios = squared_stderr / np.maximum(target - truncation_error**2, target / 2)
        return int(np.ceil(len(draws) * ratios.max()))

    def _sample_to_tolerance(self) -> None:
        sample = self._sample
        while (required_count := self._count_required_draws()) > len(sample):
            if required_count > MAX_DRAWS:
                raise ValueError(
                    f"tolerance={self._tolerance:g} would take about {required_count:,} solves. "
                    'Increase tolerance, or use engine="exact".'
                )
            # A small sample may overestimate the required size, so it at most doubles.
            sample.add_draws(min(max(required_count - len(sample), BLOCK_SIZE // 2), len(sample)))

    def _build_report(self) -> Report:
        sample = self._sample
        network = self.solver.network
        values = (sample.means + self._offsets).T
        # The solver's error is relative to the values before added edges decreased them.
        min_node_stderr = MIN_RELATIVE_STDERR * np.maximum(values, sample.means.T)
        min_group_stderr = self._network.averaging @ min_node_stderr

        draws, squared_stderr, truncation_error = self._summarize_groups()
        group_stderr = np.maximum(np.sqrt(squared_stderr + truncation_error**2), min_group_stderr)
        stderr_table = pd.DataFrame(group_stderr, network.labels, MEASURES)
        stderr_table.insert(0, "size", 0)

        disparity_stderr = [
            compute_disparity_stderr(
                draws[..., index], sample.squared_skewness[:, index], truncation_error[:, index]
            )
            for index in range(len(MEASURES))
        ]
        min_disparity_stderr = min_group_stderr.max(axis=0)

        node_stderr = np.sqrt(sample.compute_node_squared_stderr().T + self._truncation_error**2)
        node_stderr = np.maximum(node_stderr, min_node_stderr)
        return replace(
            build_report(network, values, "sparse"),
            stderr=stderr_table,
            disparity_stderr=pd.Series(
                np.maximum(disparity_stderr, min_disparity_stderr), MEASURES
            ),
            node_stderr=pd.DataFrame(node_stderr, network.nodes, MEASURES),
        )


class _Sample:
    """Running statistics of the draws of three quantities: isolation, L⁺_uu and control.

    Attributes
    ----------
    means, squared_deviations : shape (3, nodes)
        Each node's mean, and its sum of squared deviations from that mean.
    group_draws : shape (draws, groups, 3)
        Each draw's group means.
    control_sums : shape (draws,)
        Each draw's sum of control over all nodes.
    sketch : shape (nodes, INITIAL_DRAWS)
        The potentials of the initial draws.
    squared_skewness : shape (groups, 3)
        A conservative γ² of each group mean.
    """

    def __init__(self, network: Network, sampler: ProjectionSampler, first_index: int) -> None:
        n = network.n_nodes
        self._network = network
        self._sampler = sampler
        self._first_index = first_index
        self.group_draws = np.empty((0, len(network.labels), 3))
        self.control_sums = np.empty(0)
        self.means, self.squared_deviations = np.zeros((2, 3, n))
        self.sketch = np.empty((n, INITIAL_DRAWS), dtype=np.float32)
        core_potentials, total_potentials = np.empty((2, INITIAL_DRAWS, n), dtype=np.float32)
        for rows, draws in self._draw_batches(INITIAL_DRAWS):
            self.sketch[:, rows] = draws.potentials.T
            core_potentials[rows] = draws.smoothed_core
            total_potentials[rows] = draws.smoothed_total
        gram_matrices = iter_gram_matrices(network, core_potentials, total_potentials)
        self.squared_skewness = estimate_squared_skewness(np.array([*gram_matrices]))

    def __len__(self) -> int:
        return len(self.group_draws)

    @property
    def diagonal(self) -> np.ndarray:
        return self.means[1]

    def compute_node_squared_stderr(self) -> np.ndarray:
        variance = self.squared_deviations / (len(self) - 1)
        return compute_squared_stderr(variance, len(self), NODE_SQUARED_SKEWNESS)

    def copy(self) -> Self:
        duplicate = copy.copy(self)
        duplicate.means = self.means.copy()
        duplicate.squared_deviations = self.squared_deviations.copy()
        return duplicate

    def add_draws(self, count: int) -> None:
        for _ in self._draw_batches(count):
            pass

    def _draw_batches(self, count: int) -> Iterator[tuple[slice, Draws]]:
        """Add `count` draws, and yield each batch with its slice of the sample."""
        n = self._network.n_nodes
        start = self._first_index + len(self)
        with create_progress_bar("Random projections", count, "solve") as bar:
            for draw_indices in split_into_batches(range(start, start + count), n):
                draws = self._sampler.draw(draw_indices)
                isolation = n * draws.diagonal + draws.diagonal.sum(axis=1, keepdims=True)
                self._merge_batch([isolation, draws.diagonal, draws.control])
                yield slice(len(self) - len(draw_indices), len(self)), draws
                bar.update(len(draw_indices))

    def _merge_batch(self, quantities: list[np.ndarray]) -> None:
        """Update the statistics, using the pairwise formula for the variance."""
        old_count = len(self)
        batch_count = len(quantities[0])
        total_count = old_count + batch_count
        group_draws = np.array([self._network.averaging @ draws.T for draws in quantities]).T
        self.group_draws = np.concatenate([self.group_draws, group_draws])
        self.control_sums = np.concatenate([self.control_sums, quantities[2].sum(axis=1)])
        shift_weight = old_count * batch_count / total_count
        for draws, means, squared_deviations in zip(
            quantities, self.means, self.squared_deviations, strict=True
        ):
            shift = draws.mean(axis=0) - means
            squared_deviations += batch_count * draws.var(axis=0) + shift**2 * shift_weight
            means += shift * (batch_count / total_count)


def _compute_added_control(updates: np.ndarray, added_edges: np.ndarray) -> np.ndarray:
    """Return each node's sum of resistances across `added_edges`, given their rank-one `updates`.

    Adding an edge across resistance R decreases that resistance by R²/(1 + R), which determines
    R. Its final resistance is R/(1 + R) minus the decreases due to later edges.
    """
    n = updates.shape[1]
    u, v = added_edges.T
    decreases = np.square(updates[:, u] - updates[:, v])  # row: the update; column: the edge
    direct_decreases = decreases.diagonal()
    initial = (direct_decreases + np.sqrt(direct_decreases * (direct_decreases + 4))) / 2
    resistances = initial / (1 + initial) - np.tril(decreases, -1).sum(axis=0)
    return np.bincount(u, resistances, n) + np.bincount(v, resistances, n)
