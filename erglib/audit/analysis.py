"""Run an audit, and derive its tables and plots."""

import io
import warnings
from collections.abc import Iterator, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import matplotlib.style
import pandas as pd

from erglib import plotting
from erglib.audit import summary
from erglib.audit.baselines import (
    FRACTION_COLUMN,
    ISOLATION_COLUMN,
    PLAN_LABEL,
    BaselineComparison,
    compare_with_baselines,
)
from erglib.audit.proposals import build_proposal_details
from erglib.augmentation import Run, augment, evaluate
from erglib.core.network import Network
from erglib.core.progress import log_step
from erglib.core.report import MEASURES, format_value
from erglib.core.weights import format_weight_note
from erglib.exceptions import DataWarning
from erglib.methods import deepwalk
from erglib.methods.pairs import IdPairs
from erglib.significance import compute_exclusion_p_value, permutation_test, rank_test

MAX_GROUPS = 300
MAX_DRAWN_NODES = 300
PERMUTATIONS = 9999
LARGE_NETWORK_NODES = 20_000
LARGE_NETWORK_PERMUTATIONS = 999
CONSTRAINT_LABELS = {
    "exclude": "excluded pairs",
    "candidates": "candidates",
    "max_per_person": "most a person",
}


@dataclass(frozen=True, eq=False)
class Audit:
    """The result of an audit, with methods that format it.

    Attributes
    ----------
    network : Network
        The network before any edge is added.
    run : Run
        The new edges, and the measures as they are added.
    tests : pandas.DataFrame
        The p-values of the permutation tests, with a row for each measure.
    settings : dict
        The method, budget, seed and constraints, as the report lists them.
    baselines : BaselineComparison
        The new edges compared with those of other methods.
    skipped : tuple of str
        The warnings about pairs that were ignored in the user's lists.
    """

    network: Network
    run: Run
    tests: pd.DataFrame
    settings: dict[str, Any]
    baselines: BaselineComparison
    pair_warnings: tuple[str, ...]

    @property
    def has_unequal_weights(self) -> bool:
        return bool((self.network.weights != self.network.weights[0]).any())

    def list_summary(self) -> list[str]:
        """Return the parse warnings followed by the findings."""
        return self.list_parse_warnings() + self.list_findings()

    def list_parse_warnings(self) -> list[str]:
        """Return the reader's warnings that the input may have been misread."""
        return [f"Check the reading. {doubt}" for doubt in self.network.doubts]

    def list_findings(self) -> list[str]:
        """Return the findings, one paragraph each."""
        before, test = self.run.before, self.tests.loc["isolation"]
        method, edge_count = self.settings["method"], len(self.run.edges)
        paragraphs = [
            summary.describe_disparity(before),
            *summary.describe_numeric_labels(self.network),
            *summary.describe_caveats(before, test),
            summary.describe_significance(before, test, self.has_unequal_weights),
            *summary.suggest_tolerance(before),
            *self._describe_left_out(),
            summary.describe_change(self.run, method),
            *self.pair_warnings,
        ]
        if method != PLAN_LABEL and "candidates" not in self.settings:
            paragraphs += summary.suggest_candidates(self.proposals["friends_in_common"])
        if "trainings" in self.settings:
            paragraphs += summary.describe_deepwalk_schedule(self.settings["trainings"], edge_count)
        if edge_count and (weight_note := format_weight_note(self.network.weights)):
            paragraphs.append(weight_note)
        return paragraphs + summary.describe_baselines(self.baselines, method)

    def _describe_left_out(self) -> list[str]:
        network = self.network
        if network.left_out is None or not len(network.left_out):
            return []
        sizes, counts = self.left_out_counts[["people", "left out"]].to_numpy().T
        p_value = compute_exclusion_p_value(
            sizes - counts, counts, PERMUTATIONS, self.settings["seed"]
        )
        total = network.n_nodes + len(network.left_out)
        return [summary.describe_left_out(self.left_out_counts, total, network.n_nodes, p_value)]

    @cached_property
    def left_out_counts(self) -> pd.DataFrame:
        """Each group's size, and the count and fraction of it outside the largest component."""
        groups = pd.concat([self.network.groups, self.network.left_out], ignore_index=True)
        is_left_out = pd.Series(groups.index >= self.network.n_nodes)
        table = is_left_out.groupby(groups.dropna().map(str)).agg(["size", "sum", "mean"])
        return table.set_axis(["people", "left out", "share"], axis=1).rename_axis(None)

    @cached_property
    def proposals(self) -> pd.DataFrame:
        """The rows of proposal_details.csv."""
        return build_proposal_details(self.network, self.run)

    def build_left_out_table(self) -> pd.DataFrame:
        """Return each node outside the largest component, with its group and any name."""
        table = pd.DataFrame({"group": self.network.left_out}, columns=["group"])
        if self.network.left_out_names is not None:
            table["name"] = self.network.left_out_names
        return table.rename_axis("node").reset_index()

    def build_node_table(self) -> pd.DataFrame:
        """Return each node's measures before and after, the engine's name, and any node name."""
        after = self.run.after.by_node[MEASURES].add_suffix("_after")
        table = pd.concat([self.run.before.by_node, after], axis=1).assign(engine=self.run.engine)
        if self.network.names is not None:
            table["name"] = self.network.names
        return table.reset_index()

    def format_mixing_table(self) -> pd.DataFrame:
        """Format each group's mean degree, and the fraction of its edges to each group."""
        network, labels = self.network, self.network.labels
        mean_adjacency = network.averaging @ network.adjacency.astype(bool)
        mixing = (mean_adjacency @ network.averaging.astype(bool).T).toarray()
        mean_degrees = mean_adjacency.sum(axis=1)
        counts = pd.DataFrame(mixing, labels, [f"to “{label}”" for label in labels])
        if len(labels) > len(plotting.GROUP_COLORS):  # Too many groups for a column each.
            counts = pd.DataFrame({"to their own group": mixing.diagonal()}, labels)
            counts["to other groups"] = mixing.sum(axis=1) - mixing.diagonal()
        if (network.codes < 0).any():
            counts["to people in no group"] = mean_adjacency @ (network.codes < 0)
        table = counts.div(mean_degrees, axis=0).map("{:.1%}".format)
        table.insert(0, "mean number of ties", [f"{degree:.1f}" for degree in mean_degrees])
        return table.rename_axis(None)

    def format_group_table(self) -> pd.DataFrame:
        """Format each group's initial means and medians, in decreasing order of isolation."""
        before = self.run.before
        values = pd.concat({"mean": before.by_group[MEASURES], "median": before.medians}, axis=1)
        table = values.swaplevel(axis=1)[MEASURES].map(format_value)
        table.insert(0, ("size", ""), before.by_group["size"])
        order = before.by_group["isolation"].argsort(kind="stable")[::-1]
        return table.iloc[order].rename_axis(None)

    def format_test_table(self) -> pd.DataFrame:
        """Format each measure's disparity and p-values."""
        headings = {
            "p_any_group": "p, by means",
            "p_ranks": "p, by ranks",
            "p_value": "p, by the disparity",
            "p_within_degree": "p, within degree bands",
        }
        table = self.tests[list(headings)].map("{:.4f}".format).rename(columns=headings)
        table.insert(0, "disparity", self.run.before.table().iloc[-1][MEASURES])
        return table

    def format_proposal_table(self, row_count: int) -> pd.DataFrame:
        """Format the first `row_count` new edges."""
        rows = self.proposals.head(row_count)
        columns = {}
        for endpoint, heading in ("source", "one"), ("target", "other"):
            ids, names = rows[endpoint].map(str), rows.get(f"{endpoint}_name")
            columns[heading] = (
                ids if names is None else names.where(names == ids, names + " (" + ids + ")")
            )
            columns[f"{heading}'s group"] = rows[f"{endpoint}_group"].fillna("none")
        columns["friends in common"] = rows["friends_in_common"]
        columns["gain"] = rows["gain"].map(format_value)
        return pd.DataFrame(columns)

    def format_baseline_table(self) -> pd.DataFrame:
        """Format the comparison with the baselines."""
        values = self.baselines.table
        scale = values[ISOLATION_COLUMN].max()
        table = values.map(format_value, "ignore", scale=scale).astype(object).fillna("")
        if FRACTION_COLUMN in table:  # Rounded down, because it is a lower bound.
            table[FRACTION_COLUMN] = [
                f"{int(100 * fraction)}%" if fraction >= 0 else ""
                for fraction in values[FRACTION_COLUMN]
            ]
        table.loc[table[ISOLATION_COLUMN] == "", ISOLATION_COLUMN] = "ran out of pairs"
        return table

    def describe_node_errors(self) -> str:
        """State the relative standard errors of the nodes' measures, or "" if they are exact."""
        before = self.run.before
        if before.node_stderr is None:
            return ""
        quantiles = (before.node_stderr / before.by_node[MEASURES]).quantile([0.5, 0.99])
        entries = [
            f"{measure} {errors[0.5]:.2%} and {errors[0.99]:.2%}"
            for measure, errors in quantiles.items()
        ]
        return (
            "One person's estimate is noisier than a group's. The relative standard errors, at "
            f"the median and the 99th percentile of people, are: {'; '.join(entries)}."
        )

    def describe_missing_glyphs(self) -> str:
        """Explain the labels for which the plots' font has no glyphs, or return "" if none."""
        texts = list(self.network.labels)
        if self.network.n_nodes <= MAX_DRAWN_NODES:
            texts += plotting.get_endpoint_labels(self.run).values()
        unsupported = [text for text in texts if not plotting.has_glyphs(text)]
        if not unsupported:
            return ""
        labels = plotting.get_group_labels(self.network.labels).items()
        key = "; ".join(f"{label} is {group}" for group, label in labels if label != str(group))
        return (
            f"The plots' font lacks the script of names such as {unsupported[0]}, so they leave "
            f"such people unnamed and number such groups{': ' if key else ''}{key}."
        )

    @cached_property
    def pictures(self) -> dict[str, bytes]:
        """The plots as PNG images. Many groups add a ranking, and a small network a drawing."""
        plotters = {
            "distributions": plotting.plot_distributions,
            "evolution": plotting.plot_evolution,
        }
        if len(self.network.labels) > len(plotting.GROUP_COLORS):
            plotters["ranking"] = plotting.plot_ranking
        if self.network.n_nodes <= MAX_DRAWN_NODES:
            plotters["drawing"] = plotting.plot_network
        images = {}
        with matplotlib.style.context(["default", plotting.STYLE]):
            for name, plot in plotters.items():
                buffer = io.BytesIO()
                plot(self.run).savefig(buffer, format="png", dpi=120, metadata={"Software": None})
                images[name] = buffer.getvalue()
        return images


def run_audit(
    network: Network,
    budget: int,
    method: str = "erg",
    scope: str = "all",
    seed: int = 0,
    *,
    plan: IdPairs | None = None,
    **options: Any,
) -> Audit:
    """Measure a network, test its disparities for significance, and add edges.

    Parameters
    ----------
    network, budget, method, scope, seed
        As in `erglib.augment`.
    plan : iterable of pairs of node ids, optional
        Edges to evaluate in place of `budget` and `method`. The constraints then apply only to
        the baselines.
    **options
        The other keyword arguments of `erglib.augment`.

    Returns
    -------
    Audit

    Raises
    ------
    ValueError
        If the network has more than 300 groups, or `erglib.augment` rejects an argument.

    Examples
    --------
    >>> import erglib
    >>> result = run_audit(erglib.load_dataset("karate"), 1)
    >>> result.run.edges.values.tolist()
    [[11, 16]]
    """
    _validate_group_count(len(network.labels))
    for name in "exclude", "candidates":  # Each baseline iterates over them again.
        if isinstance(options.get(name), Iterator):
            options[name] = list(options[name])
    constraints = {"scope": scope} | {name: options.get(name) for name in CONSTRAINT_LABELS}
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        if plan is None:
            try:
                run = augment(network, budget, method, scope, seed, **options)
            except ValueError as error:  # Ignored pairs may be why too few candidates are left.
                error.args = (" ".join([str(error), *_collect_data_warnings(caught)]),)
                raise
            label = getattr(method, "__name__", method)
        else:
            engine_options = {key: options[key] for key in options.keys() & {"engine", "tolerance"}}
            run = evaluate(network, plan, seed=seed, **engine_options)
            label = PLAN_LABEL
        baselines = compare_with_baselines(network, run, label, seed, constraints)

    is_large = network.n_nodes > LARGE_NETWORK_NODES
    permutations = LARGE_NETWORK_PERMUTATIONS if is_large else PERMUTATIONS
    log_step("Testing the disparities for significance")
    tests = permutation_test(network, run.before, permutations=permutations, seed=seed)
    tests = tests.join(rank_test(network, run.before, permutations=permutations, seed=seed))

    settings = {"method": label, "budget": len(run.edges), "scope": scope, "seed": seed}
    settings |= {"engine": run.engine, "shuffles": permutations}
    if label in ("deepwalk", "deepwalk-published"):
        schedule = {
            name: options.get(name, default) for name, default in deepwalk.DEFAULT_SCHEDULE.items()
        }
        settings["trainings"] = len(deepwalk.compute_training_steps(len(run.edges), **schedule))
    for name, constraint_label in CONSTRAINT_LABELS.items():
        if (value := options.get(name)) is not None:
            is_collection = isinstance(value, Sized) and not isinstance(value, str)
            settings[constraint_label] = len(value) if is_collection else value
    return Audit(network, run, tests, settings, baselines, _collect_data_warnings(caught))


def _validate_group_count(group_count: int) -> None:
    if group_count > MAX_GROUPS:
        raise ValueError(
            f"The attribute makes {group_count:,} groups, and an audit's limit is {MAX_GROUPS}. If "
            "it is a number, such as an income, set the option `bins` to 4 for four equal groups."
        )


def _collect_data_warnings(caught: list[warnings.WarningMessage] | None) -> tuple[str, ...]:
    """Return the distinct messages of the DataWarnings in `caught`.

    The warning about the weights' scale is omitted, because the findings have their own.
    """
    messages = (str(warning.message) for warning in caught or () if warning.category is DataWarning)
    return tuple(dict.fromkeys(message for message in messages if "`weight_unit`" not in message))
