"""Rules for the claims about how the measures change as edges are added."""

import pandas as pd

from compendium.output import format_list
from compendium.results import paper, recorded
from compendium.results.labels import METHOD_LABELS
from compendium.verdicts.claim import Finding, grade_conditions, register_claim
from compendium.verdicts.comparisons import (
    compare_means,
    format_inconclusive_note,
    grade_comparisons,
)
from compendium.verdicts.values import (
    BASELINES,
    average_over_seeds,
    find_best_baseline,
    format_deepwalk_note,
    load_disparities,
    load_disparity_traces,
    load_group_measures,
)

LARGE_BUDGET = 5000  # of Figures 4 and 10


@register_claim(
    "helps_systematically",
    section="conclusion",
    statement="ERG-Link systematically helps the worse-off group, and so narrows the gap.",
    pages=["figure_04b", "figure_04", "figure_09"],
)
def check_monotonic_improvement(dataset: str) -> Finding:
    """The worse-off group's isolation falls at every recorded step, and the gap in isolation ends
    lower than it began."""
    trace = recorded.load_traces(dataset, paper.BUDGETS[dataset], ["erg"])
    steps = recorded.summarize_isolation(trace, ["added"])
    is_decreasing = (steps["worst"].diff().dropna() < 0).all()
    disparities = steps["gap"]
    evidence = (
        f"the worse-off group's isolation {'falls' if is_decreasing else 'does not fall'} at every "
        f"step. The gap goes from {disparities[0]:.1f} to {disparities.iloc[-1]:.1f}."
    )
    if peak_step := disparities.idxmax():
        evidence += f" On the way it reaches {disparities.max():.1f}, at {peak_step:,} edges."
    return Finding(grade_conditions(is_decreasing, disparities.iloc[-1] < disparities[0]), evidence)


@register_claim(
    "needs_fewer_edges",
    section="section 4.6",
    statement="ERG-Link reaches a given gap with far fewer edges than any baseline needs.",
    pages=["figure_10", "figure_04"],
    datasets=["facebook", "gplus"],
)
def check_edge_efficiency(dataset: str) -> Finding:
    """ERG-Link halves the gap in isolation within 5,000 edges, and no baseline halves it with fewer
    than twice as many. A run that never halves it counts as needing 5,000."""
    traces = load_disparity_traces(dataset, "isolation", LARGE_BUDGET)
    is_halved = traces <= traces.iloc[0] / 2
    edge_counts = is_halved.idxmax().where(is_halved.any(), LARGE_BUDGET)
    means = average_over_seeds(edge_counts)
    comparison = compare_means(edge_counts, "erg", factor=2)
    erg_halves = is_halved["erg"].any(axis=None)
    erg_text = f"by {means['erg']:,.0f} edges" if erg_halves else "at no point"
    best = find_best_baseline(means)
    if is_halved[best].any(axis=None):
        baseline_text = f"The quickest baseline, {METHOD_LABELS[best]}, takes {means[best]:,.0f}."
    else:
        baseline_text = "No baseline halves it."
    evidence = f"ERG-Link has halved the gap {erg_text}. {baseline_text}"
    evidence += format_inconclusive_note({"the edges needed": comparison})
    evidence += format_deepwalk_note(edge_counts)
    return Finding(grade_conditions(erg_halves and not comparison.below), evidence)


@register_claim(
    "control_falls_steadily",
    section="section 4.6",
    statement="The gap in control falls more steadily under ERG-Link than under the baselines.",
    pages=["figure_04"],
    datasets=["gplus"],
)
def check_control_monotonicity(dataset: str) -> Finding:
    """The gap in control ends lower than it began, and under no baseline do its rises along the way
    add up to a smaller share of all its movement."""
    traces = load_disparity_traces(dataset, "control", LARGE_BUDGET)
    increase_fractions = traces.diff().clip(lower=0).sum() / traces.diff().abs().sum()
    means = average_over_seeds(increase_fractions)
    comparison = compare_means(increase_fractions, "erg")
    best = find_best_baseline(means)
    evidence = (
        f"rises make up {means['erg']:.0%} of the gap's movement under ERG-Link, and "
        f"{means[best]:.0%} under the steadiest baseline, {METHOD_LABELS[best]}."
    )
    evidence += format_inconclusive_note({"steadiness": comparison})
    evidence += format_deepwalk_note(increase_fractions)
    is_reduced = traces["erg", 0].iloc[-1] < traces["erg", 0].iloc[0]
    return Finding(grade_conditions(is_reduced, not comparison.below), evidence)


@register_claim(
    "fifty_edges_suffice",
    section="appendix D.3",
    statement="With only 50 edges, ERG-Link makes a large difference and the baselines do not.",
    pages=["figure_09"],
    datasets=["facebook"],
)
def check_small_budget(dataset: str) -> Finding:
    """With 50 edges, ERG-Link more than halves the gap in isolation, and no baseline does."""
    runs = load_disparities(dataset, 50)["isolation"]
    means = average_over_seeds(runs)
    comparison = compare_means(runs, "original", factor=0.5)
    best = find_best_baseline(means)
    evidence = (
        f"the gap goes from {means['original']:.1f} to {means['erg']:.1f}. The best baseline, "
        f"{METHOD_LABELS[best]}, leaves {means[best]:.1f}."
    )
    evidence += format_inconclusive_note({"halving it": comparison}) + format_deepwalk_note(runs)
    erg_halves = means["erg"] < means["original"] / 2
    return Finding(grade_conditions(erg_halves and not comparison.below), evidence)


@register_claim(
    "control_is_shared_out",
    section="appendix D.3",
    statement="In a long run, ERG-Link brings both groups towards an equal share of control.",
    pages=["figure_10"],
    datasets=["facebook"],
)
def check_control_convergence(dataset: str) -> Finding:
    """After 5,000 edges, ERG-Link has more than halved the gap in control."""
    means = average_over_seeds(load_disparities(dataset, LARGE_BUDGET, ["erg"])["control"])
    evidence = f"the gap in control goes from {means['original']:.3f} to {means['erg']:.3f}."
    return Finding(grade_conditions(means["erg"] < means["original"] / 2), evidence)


@register_claim(
    "no_baseline_beats_random",
    section="appendix D.3",
    statement="In a long run, no other baseline does better than Random.",
    pages=["figure_10"],
    datasets=["facebook"],
)
def check_random_baseline(dataset: str) -> Finding:
    """After 5,000 edges, no other baseline leaves the worse-off group less isolated than Random
    does, and none leaves a smaller gap in isolation."""
    isolation = load_group_measures(dataset, LARGE_BUDGET)["isolation"]
    worst_isolation = isolation.groupby(["method", "seed"]).max()
    disparities = load_disparities(dataset, LARGE_BUDGET)["isolation"]
    comparisons = {
        "the worse-off group's isolation": compare_means(worst_isolation, "random"),
        "the gap": compare_means(disparities, "random"),
    }
    evidence = (
        f"the worse-off group's isolation ends at {_format_random_comparison(worst_isolation)}. "
        f"The gap ends at {_format_random_comparison(disparities)}."
    )
    evidence += format_inconclusive_note(comparisons) + format_deepwalk_note(worst_isolation)
    return Finding(grade_comparisons(comparisons.values()), evidence)


def _format_random_comparison(runs: pd.Series) -> str:
    """Format the mean and range of Random, and the lowest mean of the other baselines."""
    random_runs = runs["random"]
    other_means = average_over_seeds(runs).filter(BASELINES).drop("random")
    return (
        f"{random_runs.mean():.2f} under Random (its seeds give {random_runs.min():.2f} to "
        f"{random_runs.max():.2f}), and at {other_means.min():.2f} under "
        f"{METHOD_LABELS[str(other_means.idxmin())]}, the best of the others"
    )


@register_claim(
    "no_baseline_improves_control",
    section="appendix D.3",
    statement="No baseline narrows the gap in control, and Cos widens it.",
    pages=["figure_10"],
    datasets=["facebook"],
)
def check_baseline_control(dataset: str) -> Finding:
    """After 5,000 edges, no baseline has narrowed the gap in control by 10%, and Cos has widened
    it."""
    runs = load_disparities(dataset, LARGE_BUDGET)["control"]
    means = average_over_seeds(runs)
    comparison = compare_means(runs, "original", factor=0.9)
    parts = (
        f"{mean:.3f} under {METHOD_LABELS[method]}"
        for method, mean in means.filter(BASELINES).items()
    )
    evidence = f"the gap starts at {means['original']:.3f}. It ends at {format_list(parts)}."
    evidence += format_inconclusive_note({"narrowing it by 10%": comparison})
    evidence += format_deepwalk_note(runs)
    verdict = grade_conditions(not comparison.below, means["cos"] > means["original"])
    return Finding(verdict, evidence)


@register_claim(
    "control_becomes_equal",
    section="appendix D.3",
    statement="With 1,000 edges, ERG-Link gives both groups nearly the same control.",
    pages=["figure_11"],
    datasets=["unc28"],
)
def check_control_parity(dataset: str) -> Finding:
    """After 1,000 edges, ERG-Link leaves under a quarter of the gap in control."""
    means = average_over_seeds(load_disparities(dataset, 1000, ["erg"])["control"])
    evidence = f"the gap in control goes from {means['original']:.4f} to {means['erg']:.4f}."
    return Finding(grade_conditions(means["erg"] < means["original"] / 4), evidence)
