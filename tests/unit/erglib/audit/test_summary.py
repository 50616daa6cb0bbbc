"""Test that each sentence of the audit's summary is true."""

import re
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import erglib
from erglib import Report, Run
from erglib.audit import analysis, baselines, formatting, run_audit, summary
from erglib.audit.baselines import (
    BEFORE_LABEL,
    BOUND_LABEL,
    CONSTRAINED_BOUND_LABEL,
    FRACTION_COLUMN,
    ISOLATION_COLUMN,
    BaselineComparison,
)
from erglib.core.report import MEASURES
from tests.helpers.graphs import make_network, make_random_network

FRIENDS = "friends-of-friends"
PATH = make_network(nx.path_graph(20), ["ab"[u >= 6] for u in range(20)])
KARATE = erglib.load_dataset("karate")


@pytest.fixture(autouse=True)
def reduce_permutations(monkeypatch):
    monkeypatch.setattr(analysis, "PERMUTATIONS", 199)


def get_findings(*arguments, **options):
    return " ".join(run_audit(*arguments, **options).list_findings())


def get_caveats(report, p_ranks=0.5, highest="a"):
    return summary.describe_caveats(report, pd.Series({"p_ranks": p_ranks, "highest": highest}))


def build_report(error=None, **groups):
    """Build a report from each group's node isolations. With an `error`, it is an estimate."""
    rows = [(group, value, 1, 1) for group, values in groups.items() for value in values]
    by_node = pd.DataFrame(rows, columns=["group", *MEASURES])
    by_group = by_node.groupby("group").mean()
    by_group.insert(0, "size", by_node.groupby("group").size())
    if error is None:
        return Report(by_node, by_group, "exact")
    errors = 0 * by_group + error, pd.Series(error, MEASURES), 0 * by_node[MEASURES] + error
    return Report(by_node, by_group, "sparse", *errors)


@pytest.mark.parametrize(
    ("report", "sentence"),
    [
        (build_report(a=[7, 9], b=[8 + 1e-12]), "The groups are equally isolated."),
        (
            build_report(a=[8, 8], b=[9, 10, 11], c=[9]),
            "The most isolated group is “b”, 25.0% above the least isolated, “a”: their means are "
            "10.00 and 8.00, and their medians 10.00 and 8.00.",
        ),
        (
            build_report(a=[1000], b=[1000.002]),
            "The most isolated group is “b”, 0.0002% above the least isolated, “a”: their means "
            "are 1000.002 and 1000.000, and their medians 1000.002 and 1000.000.",
        ),
        (
            build_report(a=[10], b=[8], c=[10 + 1e-12]),
            "Most isolated: “a” and “c” (equally so). Least isolated: “b”. The highest mean, "
            "10.00, is 25.0% above the lowest, 8.00.",
        ),
        (
            build_report(0.1, a=[10], b=[8], c=[8.55], d=[8.6]),
            "Most isolated: “a”. Least isolated: “b” and “c” (too close to tell apart). The "
            "highest mean, 10.00, is an estimated 25.0% above the lowest, 8.00.",
        ),
    ],
)
def test_describe_disparity(report, sentence):
    assert summary.describe_disparity(report) == sentence


def test_disparity_requires_four_standard_errors():
    assert "too rough to tell" in summary.describe_disparity(build_report(0.25, a=[10], b=[11]))
    assert get_caveats(build_report(0.25, a=[10], b=[11])) == []
    assert "group is “b”, an estimated 10.0%" in summary.describe_disparity(
        build_report(0.24, a=[10], b=[11])
    )
    three = build_report(0.1, a=[10], b=[10.1], c=[10.45])
    assert "Most isolated: “b” and “c”" in summary.describe_disparity(three)
    assert "Least isolated: “a” and “b” (" in summary.describe_disparity(three)
    assert "Least isolated: “a” and “b” (" in summary.describe_disparity(
        build_report(0.1, a=[10], b=[10.52], c=[11.1])
    )


@pytest.mark.parametrize(
    ("error", "median", "is_reversed"),
    [(None, 5.1, True), (None, 5 + 1e-12, False), (0.1, 5.55, False)],
)
def test_reversed_medians_require_exact_values(error, median, is_reversed):
    sentence = summary.describe_disparity(build_report(error, a=[5, 5, 50], b=[median] * 3))
    assert sentence.endswith(". By the median person it is the other way round.") == is_reversed


def test_facebook_medians_are_reversed(load_real_dataset):
    report = erglib.measure(network := load_real_dataset("facebook"))
    assert re.search(
        "“female”, 23.1% above.*the other way round", summary.describe_disparity(report)
    )
    test = erglib.rank_test(network, report, permutations=199).loc["isolation"]
    assert "A few people make the gap" in summary.describe_caveats(report, test)[0]


@pytest.mark.parametrize("groups", [2, 8])
def test_identical_groups_are_indistinguishable_for_every_seed(groups):
    ring = make_network(nx.watts_strogatz_graph(160, 6, 0), [u * groups // 160 for u in range(160)])
    for seed in range(4):
        text = get_findings(ring, 0, seed=seed, engine="sparse", tolerance=0.02)
        assert text.startswith("The estimate is too rough to tell whether any group")
        assert "run again with `tolerance=" in text
        assert not re.search(r"“\d”|widens|more than chance", text)


SMALL_GROUP_PREFIX = "The disparity is set by a group of fewer than 5: "


@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        ({"a": [9] * 5, "b": [8] * 5, "c": [8.5]}, []),
        ({"a": [9] * 4, "b": [8]}, [f"{SMALL_GROUP_PREFIX}“a” (4 people) and “b” (1 person)."]),
        ({"a": [9] * 5, "b": [8] * 5, "c": [9]}, []),
        ({"a": [9] * 5, "b": [8.5], "c": [7]}, [f"{SMALL_GROUP_PREFIX}“c” (1 person)."]),
        (
            {"a": [9] * 5, "b": [8] * 5, "c": [4]},
            [
                f"{SMALL_GROUP_PREFIX}“c” (1 person). Among the larger groups it is 1.00, "
                "not 5.00, and the most isolated is “a”."
            ],
        ),
        (
            {"a": [9] * 5, "b": [8] * 5, "c": [4], "d": [9] * 5},
            [
                f"{SMALL_GROUP_PREFIX}“c” (1 person). Among the larger groups it is 1.00, "
                "not 5.00, and the most isolated are “a” and “d”."
            ],
        ),
        (
            {"a": [9] * 5, "b": [9] * 5, "c": [4]},
            [f"{SMALL_GROUP_PREFIX}“c” (1 person). The larger groups are too close to tell apart."],
        ),
    ],
)
def test_describe_caveats_reports_small_groups(groups, expected):
    assert get_caveats(build_report(**groups)) == expected


@pytest.mark.parametrize(
    ("outliers", "phrase"),
    [
        ([100], "1 most isolated person"),
        ([100, 95], "2 most isolated people"),
        ([100] * 4, None),  # it would take three, and 5% of 40 nodes is two
        ([12] * 7 + [21], None),  # the disparity falls from 1.25 to 0.67 at best
        ([12] * 7 + [27], "1 most isolated person"),  # and from 1.55 to 0.74
    ],
)
def test_describe_caveats_counts_outliers(outliers, phrase):
    report = build_report(a=[10] * (20 - len(outliers)) + outliers, b=[10] * 20, c=[5] * 59 + [330])
    sentence = (
        "A few people make the gap: the two groups' medians are close, and without their "
        f"{phrase}, less than half of it is left."
    )
    assert get_caveats(report) == ([sentence] if phrase else [])


@pytest.mark.parametrize(
    ("typical", "error", "test", "is_similar"),
    [
        ([10] * 8 + [10.1] * 11, None, {}, True),  # 60% lie above the other group's median
        ([10] * 7 + [10.1] * 12, None, {}, False),
        ([10 + 1e-12] * 19, None, {}, True),
        ([9.1] * 19, None, {}, True),
        ([8.9] * 19, None, {}, False),
        ([10] * 9 + [12] * 10, None, {}, False),
        ([10] * 19, None, {"p_ranks": 0.01}, False),
        ([10] * 19, 0.1, {}, False),
    ],
)
def test_outliers_require_similar_typical_members(typical, error, test, is_similar):
    report = build_report(error, a=[*typical, 500], b=[10] * 20)
    assert bool(get_caveats(report, **test)) == is_similar


SIGNIFICANT = "the groups differ by more than chance"
NOT_SIGNIFICANT = "chance is not ruled out, and nor is a real difference"
INCONCLUSIVE = "the estimate is too rough to tell"
MEANS, DEGREE = "By mean isolation", "Comparing only people with similar numbers of ties"
RANKS, RANKS_FIRST = "By ranks, which speak for typical members", "ranks as the most isolated is"


def get_significance(report, **p):
    defaults = {"p_value": 0.2, "p_any_group": 0.5, "p_within_degree": 0.01, "p_ranks": 0.6}
    return summary.describe_significance(report, pd.Series(defaults | p | {"highest": "b"}))


def test_describe_significance_reports_each_test():
    exact = build_report(a=[9], b=[8])
    assert get_significance(exact, p_any_group=0.05, p_ranks=0.049) == (
        f"{MEANS}, {NOT_SIGNIFICANT} (p = 0.05). {RANKS}, {SIGNIFICANT} (p = 0.049). "
        f"The group that {RANKS_FIRST} “b”."
    )
    assert get_significance(exact, p_any_group=0.049) == (
        f"{MEANS}, {SIGNIFICANT} (p = 0.049). {DEGREE}, {SIGNIFICANT} (p = 0.01). "
        f"{RANKS}, {NOT_SIGNIFICANT} (p = 0.6)."
    )
    assert f"{DEGREE}, {NOT_SIGNIFICANT} (p = 0.05)." in get_significance(
        exact, p_any_group=0.01, p_within_degree=0.05
    )


@pytest.mark.parametrize(
    ("min_p", "p", "outcome"),
    [(0.001, 0.049, SIGNIFICANT), (0.049, 0.9, INCONCLUSIVE), (0.05, 0.9, NOT_SIGNIFICANT)],
)
def test_p_value_range_spanning_alpha_is_inconclusive(min_p, p, outcome):
    text = get_significance(build_report(0.1, a=[9], b=[8]), p_ranks=p, least_ranks=min_p)
    assert f"{RANKS}, {outcome} (p = {min_p} to {p})." in text
    assert (RANKS_FIRST in text) == (outcome == SIGNIFICANT)
    assert RANKS_FIRST not in get_significance(
        build_report(0.1, a=[9], b=[8], c=[7]), p_ranks=p, least_ranks=min_p
    )


def extract_claims(text):
    """Return the claims in the findings `text`, keyed by topic."""
    patterns = {
        prefix: f"{prefix}, ({SIGNIFICANT}|{NOT_SIGNIFICANT})" for prefix in (MEANS, DEGREE, RANKS)
    }
    patterns |= {"ranks first": f"{RANKS_FIRST} (“.*?”)", "most": "most isolated group is (“.*?”)"}
    patterns |= {"least": "least isolated, (“.*?”)", "few": "(A few people|minority)"}
    patterns |= {"medians": "(the other way round)", "level": "(equally)"}
    return {name: match[1] for name, p in patterns.items() if (match := re.search(p, text))}


def generate_planted_network(seed):
    """Generate groups that correlate with isolation, its upper tail, node index or nothing."""
    rng, n = np.random.default_rng(seed), 240
    graph = nx.powerlaw_cluster_graph(n, 4, 0.3, seed=seed)
    if seed % 2:
        graph = nx.connected_watts_strogatz_graph(n, 8, 0.1, seed=seed)
    network = make_network(graph)
    if seed % 3 == 0:
        network = replace(network, weights=rng.uniform(0.5, 2, network.n_edges))
    rank = erglib.measure(network).by_node["isolation"].rank(pct=True).to_numpy()
    covariate = [rank, rank > 0.95, np.arange(n) / n, 0 * rank][seed // 2 % 4]
    groups = pd.qcut(covariate + rng.normal(0, rng.uniform(0.3, 1.2), n), 2 + seed % 5 // 2).codes
    return replace(network, groups=pd.Series(groups.tolist(), network.nodes, dtype=object))


@pytest.mark.slow
def test_estimated_findings_are_subset_of_exact_findings():
    outcomes = set()
    for seed in range(16):
        network, tolerance = generate_planted_network(seed), [0.02, 0.004][seed // 8]
        exact = extract_claims(get_findings(network, 0, seed=seed, engine="exact"))
        text = get_findings(network, 0, seed=seed, engine="sparse", tolerance=tolerance)
        assert extract_claims(text).items() <= exact.items(), seed
        outcomes |= {
            outcome
            for outcome in (SIGNIFICANT, NOT_SIGNIFICANT, INCONCLUSIVE)
            if f", {outcome}" in text
        }
    assert outcomes == {SIGNIFICANT, NOT_SIGNIFICANT, INCONCLUSIVE}


def test_suggested_tolerance_reduces_noise():
    coarse = run_audit(KARATE, 0, engine="sparse", tolerance=0.5)
    suggested = float(re.search("`tolerance=(.*?)`", " ".join(coarse.list_findings()))[1])
    finer = erglib.measure(KARATE, engine="sparse", tolerance=suggested)
    assert finer.noise["isolation"] < coarse.run.before.noise["isolation"] / 2
    assert "tolerance" not in get_findings(KARATE, 0)


def test_outlier_masks_mean_test_but_not_rank_test():
    graph = nx.complete_graph(20)
    graph.add_edges_from((20 + u, (u + step) % 20) for u in range(20) for step in range(5))
    graph.add_edge(0, 40, weight=0.3)
    nx.set_node_attributes(graph, {u: "ab"[20 <= u < 40] for u in graph}, "group")
    nx.set_edge_attributes(graph, {(u, v): 1 for u, v in graph.edges if v < 40}, "weight")
    result = run_audit(erglib.from_networkx(graph, weight="weight"), 0)
    by_means, by_ranks = result.format_test_table().loc["isolation", ["p, by means", "p, by ranks"]]
    assert float(by_ranks) < 0.01 < 0.5 < float(by_means)
    assert re.search(
        f"{MEANS}, {NOT_SIGNIFICANT}.*{RANKS}, {SIGNIFICANT}.*{RANKS_FIRST} “b”",
        " ".join(result.list_findings()),
    )


def test_weighted_degree_is_called_strength():
    network = make_network(nx.random_regular_graph(6, 60, seed=0), [u >= 30 for u in range(60)])
    weights = (1 + 2 * network.codes[network.edges]).prod(axis=1).astype(float)
    text = get_findings(replace(network, weights=weights), 0)
    assert "Comparing only people with a similar total strength of ties" in text
    assert "numbers of ties" not in text


@pytest.mark.parametrize(("p", "outcome"), [(0.049, SIGNIFICANT), (0.05, NOT_SIGNIFICANT)])
@pytest.mark.parametrize("groups", [6, 7])
def test_describe_left_out(groups, p, outcome):
    counts = pd.DataFrame({"people": 10_000, "left": range(groups)}, list("abcdefg")[:groups])
    text = summary.describe_left_out(
        counts.assign(share=counts["left"] / 10_000), 70_000, 69_979, p
    )
    assert text.startswith("Every measure here leaves out 21 of the 70,000 people (0.03%).")
    assert re.findall("“(.)”", text) == list(counts.index[::-1][:6])
    assert "“b” 0.01% (1 of 10,000)" in text
    assert ("the report lists the other groups" in text) == (groups == 7)
    assert f"By these shares, {outcome} (p = {p})." in text


def get_change(before, after, method="erg"):
    return summary.describe_change(
        Run(pd.DataFrame(index=range(3)), None, None, before, after), method
    )


def test_describe_change():
    assert get_change(build_report(a=[9], b=[8]), build_report(a=[6], b=[6.5])) == (
        "Adding 3 edges takes the isolation of “a” from 9.00 to 6.00, and the isolation disparity "
        "from 1.00 to 0.50."
    )
    assert get_change(build_report(a=[9], b=[9 + 1e-13]), build_report(a=[6], b=[6 + 1e-12])) == (
        "Adding 3 edges takes the highest isolation of any group from 9.00 to 6.00, and the "
        "isolation disparity from 0.00 to 0.00."
    )


@pytest.mark.parametrize(
    ("error", "disparity", "method", "widens"),
    [(None, 1.1, "erg", True), (None, 1.1, "maximin", False), (None, 1, "erg", False)]
    + [(0.1, 1.7, "erg", False), (0.1, 1.9, "erg", True)],
)
def test_disparity_increase_must_exceed_noise(error, disparity, method, widens):
    text = get_change(
        build_report(error, a=[9], b=[8]), build_report(error, a=[5 + disparity], b=[5]), method
    )
    assert (". The gap widens" in text) == widens
    assert ("from an estimated 9.00" in text) == bool(error)


@pytest.mark.parametrize("unit", [1e-6, 36_000, 1e12])
def test_no_number_rounds_to_zero_in_any_unit(unit):
    result = run_audit(replace(KARATE, weights=unit * KARATE.weights, weight_unit=1), 2)
    means = re.search(r"means are (\S+) and (\S+),", result.list_findings()[0]).groups()
    expected = erglib.measure(KARATE).by_group["isolation"].sort_values(ascending=False) / unit
    assert list(map(float, means)) == pytest.approx(expected.tolist(), rel=0.005, abs=0)
    assert not re.search(r"\b0\.0+\b", " ".join(result.list_findings()))
    cells = result.run.before.table()[MEASURES][:2].astype(float).to_numpy()
    assert cells == pytest.approx(result.run.before.by_group[MEASURES].values, rel=1e-3, abs=0)
    assert (
        f"A new tie weighs 1, but the median old tie weighs {unit:g}" in result.list_findings()[-2]
    )


def test_format_groups_truncates_long_list():
    assert formatting.format_groups("abcdef").endswith("“e” and “f”")
    assert formatting.format_groups("abcdefg") == "“a”, “b”, “c”, “d”, “e” and 2 more"


def get_baseline_findings(isolation, fraction, disparity=0.5, **fields):
    rows = {
        BEFORE_LABEL: (20, 3, None),
        "erg": (isolation, 2, fraction),
        "degree": (None, None, None),
    }
    rows |= {"maximin": (10, disparity, 0.9), BOUND_LABEL: (9, None, None)}
    table = pd.DataFrame(rows, [ISOLATION_COLUMN, "disparity", FRACTION_COLUMN], dtype=float).T
    return summary.describe_baselines(BaselineComparison(table, **fields), "erg")


def test_describe_baselines_rounds_fraction_down():
    prefix = "The edges of erg give at least 72% of the best possible fall in the worst-off group's"
    assert get_baseline_findings(10.005, 0.729) == [f"{prefix} isolation."]
    assert get_baseline_findings(10.015, 0.729, is_constrained=True) == [
        f"{prefix} isolation within the limits. With as many edges, maximin leaves the worst-off "
        "group at 10.00 instead of 10.02, and a disparity of 0.50."
    ]
    assert "at least 100%" in get_baseline_findings(10, 1)[0]
    assert get_baseline_findings(10, 1.01) == get_baseline_findings(10, -0.01) == []
    assert get_baseline_findings(12, 0.5, disparity=1e-13)[0].endswith("a disparity of 0.00.")
    assert summary.describe_baselines(BaselineComparison(pd.DataFrame()), "erg") == []


@pytest.mark.parametrize(
    ("plan", "constraints"),
    [
        ([(0, 3)], {"candidates": FRIENDS}),
        ([(0, 19)], {"candidates": FRIENDS}),
        ([(0, 19)], {"exclude": [(19, 0)]}),
        ([(0, 19), (9, 19)], {"max_per_person": 1}),
        ([(7, 19)], {"scope": "disadvantaged"}),
    ],
)
def test_infeasible_plan_is_not_scored_against_bound(plan, constraints):
    result = run_audit(PATH, 0, plan=plan, **constraints)
    assert result.list_findings()[-1].startswith("Your plan does not keep to the limits.")
    assert "at least" not in result.list_findings()[-1]
    assert result.format_baseline_table().loc["your plan", FRACTION_COLUMN] == ""
    assert result.baselines.table.index[-1] == CONSTRAINED_BOUND_LABEL


def test_feasible_plan_is_scored_against_bound():
    assert re.search(
        r"Your plan's edges give at least \d+% .* isolation within the limits\.",
        get_findings(PATH, 0, plan=[(0, 19), (1, 9)], max_per_person=1),
    )
    assert "limits" not in get_findings(PATH, 0, plan=[(0, 19)])


def test_baselines_and_bound_share_constraints():
    network = make_random_network(1, n=40, p=0.05)
    constraints = {"candidates": FRIENDS, "max_per_person": 1}
    table = run_audit(network, 6, **constraints).baselines.table
    lower_bound = erglib.isolation_bound(network, 6, **constraints)
    assert (
        table.loc[BOUND_LABEL, ISOLATION_COLUMN]
        == lower_bound
        > 1.02 * erglib.isolation_bound(network, 6)
    )
    for method in "erg", "maximin", "degree", "random":
        run = erglib.augment(network, 6, method, **constraints)
        start, end = (r.by_group["isolation"].max() for r in (run.before, run.after))
        expected = end, run.after.disparity["isolation"], (start - end) / (start - lower_bound)
        assert table.loc[method].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("method", "row"), [("erg", "maximin"), ("maximin", "maximin, all pairs")])
def test_maximin_baseline_searches_all_pairs_when_fast(method, row, monkeypatch):
    monkeypatch.setattr(baselines, "DEFAULT_NODES_PER_GROUP", 2)
    network, options = (
        make_random_network(1, n=41, p=0.05),
        {"pool": 2} if method == "maximin" else {},
    )
    result = run_audit(network, 6, method, **options)
    expected = erglib.augment(network, 6, "maximin", pool=21).after.by_group["isolation"].max()
    assert result.baselines.table.loc[row, ISOLATION_COLUMN] == pytest.approx(expected)
    assert (
        "maximin over all pairs (`method=maximin` `pool=21`) leaves" in result.list_findings()[-1]
    )
    monkeypatch.setattr(baselines, "MAX_TOTAL_ENTRIES", 6 * 4 * 41**2 - 1)
    assert "all pairs" not in get_findings(network, 6, method, **options)


@pytest.mark.slow
def test_exhaustive_maximin_on_ego_network(load_real_dataset, monkeypatch):
    monkeypatch.setattr(baselines, "MAX_BOUND_NODES", 0)
    table = run_audit(load_real_dataset("facebook/1684"), 50, candidates=FRIENDS).baselines.table
    assert table.loc["maximin", ISOLATION_COLUMN] == pytest.approx(
        123.65, abs=0.005
    )  # the default gives 126.1
