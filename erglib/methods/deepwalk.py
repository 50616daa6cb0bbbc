"""DeepWalk (Perozzi, Al-Rfou and Skiena 2014): select the pair with the least similar embeddings.

The textbook variant trains skip-gram on shuffled walks. The published variant has the settings of
the paper's runs: CBOW, a self-loop at every node, and each node's walks in consecutive order.
"""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy import sparse

from erglib.core.network import Network, Pair
from erglib.core.tie_breaking import find_best_pair
from erglib.core.validation import validate_choice, validate_integer
from erglib.methods.task import VARIANTS, Task

DIMENSIONS = 128
WALK_LENGTH = 40
WINDOW = 10
WALKS_PER_NODE = 10
TEXTBOOK_SETTINGS = {"sg": 1, "negative": 0, "sample": 0, "alpha": 0.025}
PUBLISHED_SETTINGS = {"sg": 0, "negative": 5, "sample": 1e-3, "alpha": 0.05}
# The paper retrains every 10 edges throughout. The coarse interval saves time on large budgets.
DEFAULT_SCHEDULE = {"retrain_every": 10, "coarse_after": 50, "coarse_every": 1000}
GENSIM_MISSING_MESSAGE = "DeepWalk needs the package gensim, which is not installed"

type Embedder = Callable[[Network], np.ndarray]


def choose(
    task: Task,
    *,
    variant: str = "textbook",
    retrain_every: int = DEFAULT_SCHEDULE["retrain_every"],
    coarse_after: int = DEFAULT_SCHEDULE["coarse_after"],
    coarse_every: int = DEFAULT_SCHEDULE["coarse_every"],
) -> Iterator[Pair]:
    """Select the pairs whose node embeddings have the lowest dot product (``method="deepwalk"``).

    A seed fixes the result on one machine, but embeddings differ between processors.

    Parameters
    ----------
    task : Task
        The network, its candidate pairs and the seed.
    variant : {"textbook", "published"}, default "textbook"
        "textbook" trains skip-gram on shuffled walks. "published" has the settings that the
        paper's authors ran, and equals ``method="deepwalk-published"``.
    retrain_every : int, default 10
        The number of edges between trainings, for the first `coarse_after` edges.
    coarse_after : int, default 50
        The number of edges after which `coarse_every` applies.
    coarse_every : int, default 1000
        The number of edges between later trainings. The paper's schedule is ``coarse_every=10``.

    Yields
    ------
    tuple of int
        The node indices (u, v) of the next edge, with u < v.

    Raises
    ------
    ValueError
        If gensim is not installed, `variant` is unknown, `coarse_after` is not an integer >= 0,
        or an interval is not an integer >= 1.

    Examples
    --------
    >>> import erglib
    >>> network = erglib.load_dataset("karate")
    >>> run = erglib.augment(network, 100, "deepwalk", coarse_every=10)  # doctest: +SKIP
    """
    validate_choice("variant", variant, VARIANTS)
    training_steps = compute_training_steps(task.budget, retrain_every, coarse_after, coarse_every)
    require_gensim()
    embedder: Embedder = partial(embed_textbook, rng=np.random.default_rng(task.seed))
    if variant == "published":
        embedder = partial(
            embed_published, starts=list_published_starts(task.network), seed=task.seed
        )
    return search_pairs(task, embedder, training_steps)


def choose_published(
    task: Task,
    *,
    retrain_every: int = DEFAULT_SCHEDULE["retrain_every"],
    coarse_after: int = DEFAULT_SCHEDULE["coarse_after"],
    coarse_every: int = DEFAULT_SCHEDULE["coarse_every"],
) -> Iterator[Pair]:
    """Select pairs by the published variant of DeepWalk (``method="deepwalk-published"``).

    Parameters
    ----------
    task : Task
        The network, its candidate pairs and the seed.
    retrain_every : int, default 10
        The number of edges between trainings, for the first `coarse_after` edges.
    coarse_after : int, default 50
        The number of edges after which `coarse_every` applies.
    coarse_every : int, default 1000
        The number of edges between later trainings. The paper's schedule is ``coarse_every=10``.

    Yields
    ------
    tuple of int
        The node indices (u, v) of the next edge, with u < v.

    Raises
    ------
    ValueError
        If gensim is not installed, `coarse_after` is not an integer >= 0, or an interval is not
        an integer >= 1.

    Examples
    --------
    >>> import erglib
    >>> network = erglib.load_dataset("karate")
    >>> run = erglib.augment(network, 100, "deepwalk-published", coarse_every=10)  # doctest: +SKIP
    """
    return choose(
        task,
        variant="published",
        retrain_every=retrain_every,
        coarse_after=coarse_after,
        coarse_every=coarse_every,
    )


def compute_training_steps(
    budget: int, retrain_every: int, coarse_after: int, coarse_every: int
) -> set[int]:
    """Return the numbers of added edges at which the embedding is trained."""
    retrain_every = validate_integer("retrain_every", retrain_every, minimum=1)
    coarse_after = validate_integer("coarse_after", coarse_after)
    coarse_every = validate_integer("coarse_every", coarse_every, minimum=1)
    fine_steps = range(0, min(coarse_after, budget), retrain_every)
    coarse_steps = range(coarse_after, budget, coarse_every)
    return {*fine_steps, *coarse_steps}


def search_pairs(task: Task, embedder: Embedder, training_steps: set[int]) -> Iterator[Pair]:
    """Yield the candidate pairs with the lowest dot product.

    `embedder` is called at each number of added edges in `training_steps`, which must include 0.
    """
    candidate_mask = task.candidates.live_matrix()
    added_edges = np.empty((task.budget, 2), dtype=np.int64)
    for step in range(task.budget):
        if step in training_steps:
            vectors = embedder(task.network.with_edges(added_edges[:step]))
            score_row = partial(_score_row, vectors @ vectors.T, candidate_mask)
            upper_bounds = np.full(len(candidate_mask), np.inf)
        u, v = added_edges[step] = find_best_pair(upper_bounds, score_row)
        yield u, v


def _score_row(products: np.ndarray, candidate_mask: np.ndarray, u: int) -> np.ndarray:
    return np.where(candidate_mask[u], -products[u], -np.inf)


def embed_textbook(network: Network, rng: np.random.Generator) -> np.ndarray:
    """Return the textbook variant's embedding, with one row per node."""
    starts = np.concatenate([rng.permutation(network.n_nodes) for _ in range(WALKS_PER_NODE)])
    walks = sample_random_walks(network.adjacency, starts, rng)
    tokens = np.arange(network.n_nodes)  # integer tokens are safe without negative sampling
    return _train_word2vec(walks, tokens, rng, TEXTBOOK_SETTINGS)


def embed_published(
    network: Network, starts: np.ndarray, seed: int, **overrides: float
) -> np.ndarray:
    """Return the published variant's embedding. `overrides` are passed to gensim's Word2Vec."""
    # Seeding by the edge count lets a run resume at any training step.
    rng = np.random.default_rng([seed, network.n_edges])
    with_self_loops = (network.adjacency + sparse.eye_array(network.n_nodes)).tocsr()
    walks = sample_random_walks(with_self_loops, starts, rng)
    # With integer tokens, gensim would draw negative samples by the counts of the wrong tokens.
    tokens = np.array([str(node) for node in range(network.n_nodes)], dtype=object)
    return _train_word2vec(walks, tokens, rng, PUBLISHED_SETTINGS | overrides)


def list_published_starts(network: Network) -> np.ndarray:
    """Return each walk's start node, in order of first appearance in the sorted edge list."""
    entries = np.column_stack(network.adjacency.sorted_indices().nonzero())
    return np.repeat(pd.unique(entries.ravel()), WALKS_PER_NODE)


def sample_random_walks(
    adjacency: sparse.csr_array, starts: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return one walk per start node, as rows. A step picks an edge in proportion to its weight."""
    cumulative_weights = np.concatenate([[0], np.cumsum(adjacency.data)])
    steps = [starts]
    for _ in range(WALK_LENGTH - 1):
        row_start, row_stop = adjacency.indptr[steps[-1]], adjacency.indptr[steps[-1] + 1]
        draws = rng.uniform(cumulative_weights[row_start], cumulative_weights[row_stop])
        entries = np.searchsorted(cumulative_weights, draws, side="right") - 1
        steps.append(adjacency.indices[entries.clip(row_start, row_stop - 1)])
    return np.column_stack(steps)


def is_gensim_installed() -> bool:
    """Return whether gensim is installed, without importing it."""
    return find_spec("gensim") is not None


def require_gensim() -> None:
    """Raise a ValueError that gives the remedies if gensim is not installed."""
    if not is_gensim_installed():
        raise ValueError(
            f"{GENSIM_MISSING_MESSAGE}. "
            "PyPI has no build of it for Python 3.14 or 3.15, but conda-forge has one for 3.14. "
            "Either run `make` in a checkout of erglib, which installs Python 3.14 with gensim "
            "into .venv (with conda: `conda env create -f environment.yml`), or drop DeepWalk "
            "from `methods`."
        )


def _train_word2vec(
    walks: np.ndarray, tokens: np.ndarray, rng: np.random.Generator, settings: dict[str, float]
) -> np.ndarray:
    """Return one vector per node, where `tokens[u]` is node u's token in the corpus."""
    require_gensim()
    from gensim.models import Word2Vec  # slow to import, and no other method needs it

    model = Word2Vec(
        tokens[walks].tolist(),
        vector_size=DIMENSIONS,
        window=WINDOW,
        hs=1,
        min_count=1,
        epochs=1,
        workers=1,  # more threads would race, and the result would not be reproducible
        seed=int(rng.integers(2**31)),
        **settings,
    )
    return model.wv[tokens.tolist()].astype(float)
