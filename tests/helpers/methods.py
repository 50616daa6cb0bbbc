"""Custom methods for the tests."""

import numpy as np


def mix(task, alpha=0.5, beta=1):
    """Yield the candidate pair with the lowest weighted sum of degree and random noise."""
    rng = np.random.default_rng(task.seed)
    degrees = task.network.degrees.astype(float)
    candidate_mask = task.candidates.live_matrix()
    while True:
        scores = beta * degrees + alpha * 10 * rng.random(len(degrees))
        pair_scores = np.where(candidate_mask, scores[:, None] + scores, np.inf)
        u, v = divmod(int(pair_scores.argmin()), len(degrees))
        yield u, v
        degrees[[u, v]] += 1
