"""Write an audit's findings as sentences. Like the report, the sentences say people and ties."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from erglib.audit.baselines import (
    ALL_PAIRS_LABEL,
    FRACTION_COLUMN,
    ISOLATION_COLUMN,
    PLAN_LABEL,
    BaselineComparison,
)
from erglib.audit.formatting import (
    MAX_LISTED_GROUPS,
    format_groups,
    format_numbers,
    format_percentage,
)
from erglib.augmentation import FRIENDS_OF_FRIENDS, Run
from erglib.core.network import Network
from erglib.core.report import NOISE_STANDARD_ERRORS, Report, compute_disparity
from erglib.core.tie_breaking import TOLERANCE
from erglib.core.validation import format_count
from erglib.engines import dense
from erglib.methods import deepwalk

ALPHA = 0.05
MIN_GROUP_SIZE = 5  # A smaller group is reported if it determines the disparity.
MAX_OUTLIER_FRACTION = 0.05  # Of the nodes in the two extreme groups.
# The typical members of two groups are similar only within both of these thresholds.
MAX_FRACTION_ABOVE_MEDIAN = 0.6
MAX_RELATIVE_MEDIAN_DIFFERENCE = 0.1


def describe_disparity(report: Report) -> str:
    """Name the most and the least isolated groups, with their means and medians."""
    means, medians = report.by_group["isolation"], report.medians["isolation"]
    if _is_disparity_negligible(report):
        if not report.estimated:
            return "The groups are equally isolated."
        return "The estimate is too rough to tell whether any group is more isolated than another."
    worst, best = report.disadvantaged, means.idxmin()
    extremes = [_find_indistinguishable_groups(report, means, group) for group in (worst, best)]
    excess = (
        f"{_get_estimate_prefix(report)}{format_percentage(compute_disparity(means) / means.min())}"
    )
    high, low = format_numbers(means[worst], means[best])
    if extremes != [[worst], [best]]:
        qualifier = "too close to tell apart" if report.estimated else "equally so"
        most_isolated, least_isolated = (
            format_groups(groups) + (f" ({qualifier})" if len(groups) > 1 else "")
            for groups in extremes
        )
        return (
            f"Most isolated: {most_isolated}. Least isolated: {least_isolated}. "
            f"The highest mean, {high}, is {excess} above the lowest, {low}."
        )
    sentence = (
        f"The most isolated group is “{worst}”, {excess} above the least isolated, “{best}”: "
        f"their means are {high} and {low}, and their medians "
        f"{' and '.join(format_numbers(medians[worst], medians[best]))}."
    )
    if not report.estimated and medians[best] - medians[worst] > report.noise["isolation"]:
        sentence += " By the median person it is the other way round."
    return sentence


def describe_numeric_labels(network: Network) -> list[str]:
    """Warn if the group labels are integer codes, since one of them may encode a missing value."""
    if any("is counted as a group" in warning for warning in network.doubts):  # It names the code.
        return []
    # The label of an intersection, such as "f & 9", has one part for each attribute.
    parts = zip(*(str(label).split(" & ") for label in network.labels), strict=False)
    for values in map(set, parts):
        if len(values) >= 3 and all(re.fullmatch(r"-?\d+(\.0+)?", value) for value in values):
            return [
                "The groups are bare numbers, and each code counts as a group. If one means "
                "“no answer”, list it in the option `missing`."
            ]
    return []


def describe_caveats(report: Report, test: pd.Series) -> list[str]:
    """Report a small group, or a few outliers, that determine the disparity."""
    if _is_disparity_negligible(report):
        return []
    means, sizes = report.by_group["isolation"], report.by_group["size"]
    worst, best = report.disadvantaged, means.idxmin()
    extremes = [_find_indistinguishable_groups(report, means, group) for group in (worst, best)]
    large_group_means = means[sizes >= MIN_GROUP_SIZE]
    small_groups = [
        group
        for groups in extremes
        if set(groups).isdisjoint(large_group_means.index)
        for group in groups
    ]
    sentences = []
    if small_groups:
        suffixes = [
            f" ({format_count(sizes[group], 'person', 'people')})" for group in small_groups
        ]
        sentences.append(
            f"The disparity is set by a group of fewer than {MIN_GROUP_SIZE}: "
            f"{format_groups(small_groups, suffixes)}."
        )
        if len(large_group_means) > 1:
            sentences[-1] += _describe_large_groups(report, large_group_means)
    if extremes == [[worst], [best]] and (count := _count_outliers(report, worst, best, test)):
        outliers = format_count(count, "most isolated person", "most isolated people")
        sentences.append(
            f"A few people make the gap: the two groups' medians are close, and without their "
            f"{outliers}, less than half of it is left."
        )
    return sentences


def describe_significance(report: Report, test: pd.Series, is_weighted: bool = False) -> str:
    """State the result of each test of isolation. If `is_weighted`, degree means strength."""
    prefixes = {"any_group": "By mean isolation"}
    if test["p_any_group"] < ALPHA:
        stratum = "a similar total strength of ties" if is_weighted else "similar numbers of ties"
        prefixes["within_degree"] = f"Comparing only people with {stratum}"
    prefixes["ranks"] = "By ranks, which speak for typical members"
    sentences = [
        f"{prefix}, {_describe_p_value(test[f'p_{name}'], test.get(f'least_{name}'))}."
        for name, prefix in prefixes.items()
    ]
    # An estimate that shows a difference among three or more groups may still misorder them.
    if test["p_ranks"] < ALPHA and (len(report.by_group) == 2 or not report.estimated):
        sentences.append(f"The group that ranks as the most isolated is “{test['highest']}”.")
    return " ".join(sentences)


def suggest_tolerance(report: Report) -> list[str]:
    """Suggest a `tolerance` below the achieved error, which may be below the requested one."""
    if report.stderr is None:
        return []
    relative_error = (report.stderr / report.by_group).max(axis=None)
    return [
        "These are estimates, so a p-value is a range, and the table of tests gives its top. For a "
        f"finer estimate, which takes longer, run again with `tolerance={relative_error / 4:.1g}` "
        f"or lower. For up to {dense.MAX_NODES:,} people, `engine=exact` leaves no such doubt."
    ]


def describe_left_out(
    counts: pd.DataFrame, total_count: int, analyzed_count: int, p_value: float
) -> str:
    """Report the nodes outside the largest component. `counts` is `Audit.left_out_counts`."""
    rows = counts.sort_values("share", ascending=False, kind="stable")
    entries = [
        f"“{group}” {format_percentage(fraction)} ({left_out_count:,} of {size:,})"
        for group, size, left_out_count, fraction in rows[:MAX_LISTED_GROUPS].itertuples()
    ]
    suffix = "; the report lists the other groups" if len(rows) > MAX_LISTED_GROUPS else ""
    percentage = format_percentage(1 - analyzed_count / total_count)
    return (
        f"Every measure here leaves out {total_count - analyzed_count:,} of the {total_count:,} "
        f"people ({percentage}). With no route to the largest component, they are the most "
        f"isolated of all, and no new edge here reaches them; left_out.csv lists them. By group: "
        f"{', '.join(entries)}{suffix}. By these shares, {_describe_p_value(p_value)}."
    )


def describe_change(run: Run, method: object) -> str:
    """State the highest group isolation and the disparity before and after the new edges."""
    before, after = run.before, run.after
    worst = before.disadvantaged
    old_means, new_means = before.by_group["isolation"], after.by_group["isolation"]
    if _find_indistinguishable_groups(before, old_means, worst) == [worst]:
        subject = f"the isolation of “{worst}”"
        means = format_numbers(old_means[worst], new_means[worst])
    else:
        subject = "the highest isolation of any group"
        means = format_numbers(old_means.max(), new_means.max())
    old_disparity, new_disparity = before.disparity["isolation"], after.disparity["isolation"]
    disparities = format_numbers(
        _round_to_zero(old_disparity, old_means.max()),
        _round_to_zero(new_disparity, new_means.max()),
    )
    sentence = (
        f"Adding {format_count(len(run.edges), 'edge')} takes {subject} from "
        f"{_get_estimate_prefix(before)}{means[0]} to {means[1]}, "
        f"and the isolation disparity from {disparities[0]} to {disparities[1]}."
    )
    noise = before.noise["isolation"] + after.noise["isolation"]
    if new_disparity - old_disparity > noise and method != "maximin":
        sentence += " The gap widens; `method=maximin` aims at the worst-off group directly."
    return sentence


def suggest_candidates(common_neighbor_counts: pd.Series) -> list[str]:
    """Suggest `candidates` if the endpoints of most new edges have no common neighbour."""
    edge_count = len(common_neighbor_counts)
    distant_count = np.count_nonzero(common_neighbor_counts == 0)
    if distant_count <= edge_count / 2:
        return []
    return [
        f"Most new edges ({distant_count:,} of {edge_count:,}) join people with no friend in "
        f"common. For ties that are easier to make, run again with "
        f"`candidates={FRIENDS_OF_FRIENDS}`, or give "
        "`candidates` a file of the pairs who could meet. To limit how many new ties one person "
        "gets, set `max_per_person`."
    ]


def describe_deepwalk_schedule(training_count: int, edge_count: int) -> list[str]:
    """Report that DeepWalk was retrained less often than in the paper, if it was."""
    interval = deepwalk.DEFAULT_SCHEDULE["retrain_every"]
    paper_count = len(range(0, edge_count, interval))
    if training_count >= paper_count:
        return []
    return [
        f"DeepWalk took a shortcut, which can change the result. It was trained "
        f"{format_count(training_count, 'time')}; the paper retrains every {interval} edges, "
        f"so {paper_count} times."
    ]


def describe_baselines(comparison: BaselineComparison, method: str) -> list[str]:
    """State how close the edges of `method` come to the bound, and name any better baseline."""
    table = comparison.table
    if table.empty:
        return []
    sentences = []
    if not comparison.satisfies_constraints:
        sentences.append(
            "Your plan does not keep to the limits. The other methods and the bound do, so the "
            "plan is not scored against that bound."
        )
    elif FRACTION_COLUMN in table and 0 <= (fraction := table.loc[method, FRACTION_COLUMN]) <= 1:
        subject = "Your plan's edges" if method == PLAN_LABEL else f"The edges of {method}"
        qualifier = " within the limits" if comparison.is_constrained else ""
        sentences.append(
            f"{subject} give at least {int(100 * fraction)}% of the best possible "
            f"fall in the worst-off group's isolation{qualifier}."
        )
    isolations, disparities = table[ISOLATION_COLUMN], table["disparity"].dropna()
    best = isolations[disparities.index].idxmin()
    if isolations[best] < isolations[method] * (1 - 1e-3):
        baseline = best
        if comparison.pool and best in ("maximin", ALL_PAIRS_LABEL):
            baseline = f"maximin over all pairs (`method=maximin` `pool={comparison.pool}`)"
        best_isolation, method_isolation = format_numbers(isolations[best], isolations[method])
        [best_disparity] = format_numbers(_round_to_zero(disparities[best], isolations[best]))
        sentences.append(
            f"With as many edges, {baseline} leaves the worst-off group at {best_isolation} "
            f"instead of {method_isolation}, and a disparity of {best_disparity}."
        )
    return [" ".join(sentences)] if sentences else []


def _describe_p_value(p_value: float, min_p_value: float | None = None) -> str:
    """Interpret `p_value`. For an estimate it is the top of a range from `min_p_value`."""
    min_p_value = min_p_value or p_value
    formatted = " to ".join(dict.fromkeys(f"{value:.2g}" for value in (min_p_value, p_value)))
    if p_value < ALPHA:
        return f"the groups differ by more than chance (p = {formatted})"
    if min_p_value < ALPHA:
        return f"the estimate is too rough to tell (p = {formatted})"
    return f"chance is not ruled out, and nor is a real difference (p = {formatted})"


def _describe_large_groups(report: Report, means: pd.Series) -> str:
    most_isolated = _find_indistinguishable_groups(report, means, means.idxmax())
    if len(most_isolated) == len(means):
        return " The larger groups are too close to tell apart."
    restricted, overall = format_numbers(compute_disparity(means), report.disparity["isolation"])
    return (
        f" Among the larger groups it is {restricted}, not {overall}, and the most isolated "
        f"{'is' if len(most_isolated) == 1 else 'are'} {format_groups(most_isolated)}."
    )


def _count_outliers(report: Report, worst: Hashable, best: Hashable, test: pd.Series) -> int:
    """Return how many of the most isolated nodes must be removed to halve the disparity.

    Return 0 if that exceeds MAX_OUTLIER_FRACTION, or if the groups' typical members differ.
    """
    if report.estimated:  # The noise in each node's estimate makes any two groups look similar.
        return 0
    medians = report.medians["isolation"]
    nodes = report.by_node[report.by_node["group"].isin([worst, best])]
    nodes = nodes.sort_values("isolation", kind="stable")
    in_worst = (nodes["group"] == worst).to_numpy()
    values = nodes["isolation"].to_numpy()
    ranks_higher = test["p_ranks"] < ALPHA and test["highest"] == worst
    fraction_above_median = np.mean(values[in_worst] > medians[best] * (1 + TOLERANCE))
    max_median_difference = min(
        MAX_RELATIVE_MEDIAN_DIFFERENCE * medians[best], report.disparity["isolation"] / 2
    )
    if (
        ranks_higher
        or fraction_above_median > MAX_FRACTION_ABOVE_MEDIAN
        or abs(medians[worst] - medians[best]) > max_median_difference
    ):
        return 0
    with np.errstate(invalid="ignore"):  # An empty group has no mean.
        high, low = ((values * mask).cumsum() / mask.cumsum() for mask in (in_worst, ~in_worst))
    disparities = (high - low)[::-1][: int(MAX_OUTLIER_FRACTION * len(nodes)) + 1]
    return int(np.argmax(disparities + report.noise["isolation"] < disparities[0] / 2))


def _is_disparity_negligible(report: Report) -> bool:
    return report.disparity["isolation"] <= report.noise["isolation"]


def _find_indistinguishable_groups(
    report: Report, means: pd.Series, group: Hashable
) -> list[Hashable]:
    """Return the groups in `means` whose isolation is within noise of `group`'s, including it."""
    margin = report.noise["isolation"]
    if report.stderr is not None and len(report.stderr) > 2:  # `noise` covers only the extremes.
        errors = report.stderr["isolation"].reindex(means.index)
        max_margin = max(margin, report.disparity["isolation"] / 2)  # Keeps the extremes distinct.
        margin = np.minimum(NOISE_STANDARD_ERRORS * np.hypot(errors, errors[group]), max_margin)
    return means.index[abs(means - means[group]) <= margin].tolist()


def _round_to_zero(value: float, scale: float) -> float:
    """Return 0 if `value` is rounding error relative to `scale`, otherwise `value`."""
    return value * (value > TOLERANCE * scale)


def _get_estimate_prefix(report: Report) -> str:
    return "an estimated " if report.estimated else ""
