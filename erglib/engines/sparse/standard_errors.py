"""Standard errors, inflated so that ± 1.96 of them is a 95% confidence interval.

Student's t corrects for a small sample. But a draw is a sum of squares, so it is right-skewed: a
sample that misses the tail underestimates both the mean and the variance. With skewness γ and N
draws, the Edgeworth expansion of t gives a further factor of about 1 + γ²/N. A group mean needs a
larger one, because sampling stops as soon as its sample variance is small (optional stopping).
"""

from math import perm

import numpy as np
from scipy.special import ndtri, stdtrit

MAX_SQUARED_SKEWNESS = 8.0  # γ² of χ² with one degree of freedom; no sum of squares exceeds it
GROUP_SAFETY_FACTOR = 4  # multiplies a group's γ²; simulated coverage is then 93% to 98%
# One node's noise can be a single square, and correlated with its group's stopping rule.
NODE_SQUARED_SKEWNESS = 2 * MAX_SQUARED_SKEWNESS
MIN_SKEWNESS_CORRECTION = 0.1  # a smaller γ²/N is ignored, to save draws
MAX_CANDIDATE_Z_SCORE = 4  # a group this close to the extreme group may be the true extreme


def compute_squared_stderr(
    variance: np.ndarray | float, draw_count: int, squared_skewness: np.ndarray | float
) -> np.ndarray:
    """Return the inflated squared standard error of the mean of `draw_count` draws."""
    correction = np.minimum(squared_skewness / draw_count, 1)
    skewness_factor = np.where(correction > MIN_SKEWNESS_CORRECTION, 1 + correction, 1)
    inflation = _compute_t_factor(draw_count) * skewness_factor
    return variance / draw_count * inflation**2


def estimate_squared_skewness(gram: np.ndarray) -> np.ndarray:
    """Return a conservative γ² of yᵀMy. The last two axes of `gram` hold y_iᵀMy_j for draws i, j.

    The sample skewness is lowest when the sample has missed the tail, which is when it matters.
    But γ² = 8 (tr A³)² / (tr A²)³ for Gaussian y, with A = M cov(y), and the off-diagonal entries
    of `gram` estimate both traces whether or not the tail was sampled.
    """
    draw_count = gram.shape[-1]
    off_diagonal = gram * (1 - np.eye(draw_count))
    square_trace = (off_diagonal**2).sum(axis=(-2, -1), keepdims=True) / perm(draw_count, 2)
    with np.errstate(divide="ignore", invalid="ignore"):  # a measure may have zero variance
        off_diagonal /= np.sqrt(square_trace)
    cube_terms = off_diagonal @ off_diagonal * off_diagonal
    cube_trace = cube_terms.sum(axis=(-2, -1)) / perm(draw_count, 3)
    return GROUP_SAFETY_FACTOR * MAX_SQUARED_SKEWNESS * np.nan_to_num(cube_trace).clip(0, 1) ** 2


def compute_disparity_stderr(
    draws: np.ndarray, squared_skewness: np.ndarray, truncation_error: np.ndarray
) -> float:
    """Return the standard error of one measure's disparity. `draws` has shape (draws, groups).

    Groups share their projections, so the variance is that of paired differences. Noise also
    decides which of several close groups are the extremes, so there is a Bonferroni correction
    for the number of pairs that could be.
    """
    draw_count = len(draws)
    means = draws.mean(axis=0)

    def compute_difference_stderr(group: np.intp) -> np.ndarray:
        variance = (draws - draws[:, [group]]).var(axis=0, ddof=1)
        pair_skewness = np.maximum(squared_skewness, squared_skewness[group])
        squared_stderr = compute_squared_stderr(variance, draw_count, pair_skewness)
        return np.sqrt(squared_stderr + (truncation_error - truncation_error[group]) ** 2)

    highest, lowest = means.argmax(), means.argmin()
    near_highest, near_lowest = (
        abs(means - means[group]) <= MAX_CANDIDATE_Z_SCORE * compute_difference_stderr(group)
        for group in (highest, lowest)
    )
    overlap = np.count_nonzero(near_highest & near_lowest)
    pair_count = max(near_highest.sum() * near_lowest.sum() - overlap * (overlap + 1) // 2, 1)
    stderr = compute_difference_stderr(highest)[lowest]
    return stderr * _compute_t_factor(draw_count, pair_count) / _compute_t_factor(draw_count)


def _compute_t_factor(draw_count: int, interval_count: int = 1) -> float:
    """Return Student's 95% critical value over 1.96, Bonferroni-corrected for `interval_count`."""
    return stdtrit(draw_count - 1, 1 - 0.025 / interval_count) / ndtri(0.975)
