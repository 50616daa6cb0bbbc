"""Diagnose ids that differ between the two tables, and groups that may be missing values."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from erglib.io.builders.edge_table import EdgeTable, match_ids
from erglib.io.inference.heuristics import HALF, POSSIBLE_NA_GROUPS, POSSIBLE_NA_IDS
from erglib.io.nonresponse import find_nonresponses
from erglib.io.options import NONE, AmbiguousInputError, Options, suggest_listing, to_list
from erglib.io.table import Table
from erglib.io.text import (
    NA_VALUES,
    NUMBER,
    fold_text,
    format_count,
    normalize_integers,
    normalize_value,
    parse_integers,
    parse_number,
)

MAX_UNKNOWN_FRACTION = 0.1  # of the ids in the edges
MAX_ISOLATED_FRACTION = 0.25  # of the ids in the node table
SURVEY_NA_CODES = POSSIBLE_NA_GROUPS | {"8", "9", "77", "88", "97", "98", "-7", "-8"}
POSSIBLE_NONRESPONSE = re.compile(
    r"n[./]?[kr]\.?|n\.a\.?|n[./]s\.?|unk\.|[-?_]+"
    r"|un(kn|sure|spec|disclosed|reported|recorded|label|determined).*"
    r"|not?[ _](answer|applicable|available|data|disclosed|recorded|specified).*"
)
SEX_ABBREVIATIONS = {"female": "f", "woman": "f", "male": "m", "man": "m"}
MAX_SCALE_GAP = 2  # a code this close to another belongs to the same scale

Causes = Iterator[tuple[AmbiguousInputError, bool]]
"""Each possible cause of a mismatch, and whether it is likely enough to raise."""


def check_id_overlap(
    edges: EdgeTable, table_ids: list[str], name: str, options: Options, user_options: Options
) -> Iterator[str | AmbiguousInputError]:
    """Warn about mismatched ids. Raise if the cause is likely and `node_id` was not given."""
    listed_ids = set(filter(None, table_ids))
    if listed_ids == edges.connected_ids:
        return
    edges = match_ids(edges, listed_ids, options)
    connected_ids = edges.connected_ids
    unknown_ids, isolated = (
        connected_ids - listed_ids,
        edges.exclude_events(listed_ids) - connected_ids - set(edges.declared_ids),
    )
    causes = []
    if unknown_ids:
        causes = [
            *_check_id_spelling(unknown_ids, listed_ids, name),
            *_check_id_offset(connected_ids, table_ids, name),
        ]
    if connected_ids and connected_ids == unknown_ids:
        message = (
            f"The two files share no id: {edges.name} has {min(connected_ids)!r}, "
            f"and {name} {table_ids[0]!r}."
        )
        raise (
            AmbiguousInputError(f"{message} {causes[0][0]}")
            if causes
            else AmbiguousInputError(message, {"node_id": NONE})
        )
    for cause, is_likely in [*causes, *_check_placeholder_ids(edges, unknown_ids, options)]:
        if is_likely and user_options.node_id is None:
            raise AmbiguousInputError(str(cause), *cause.candidates, {"node_id": options.node_id})
        yield cause
    summary = (
        f"{name} lacks {len(unknown_ids):,} of the {len(connected_ids):,} nodes in {edges.name}, "
        "such as"
    )
    if len(unknown_ids) > MAX_UNKNOWN_FRACTION * len(connected_ids):
        yield f"{summary} {max(unknown_ids)!r}. Check the columns and the layout that were read."
    elif unknown_ids and isolated:
        others = f"{format_count(len(isolated), 'other')} with no edge, such as {max(isolated)!r}"
        yield f"{summary} {max(unknown_ids)!r}. It lists {others}. Is a node spelt in two ways?"
    is_filtered = (
        user_options.sheet or user_options.ties_where
    ) and not unknown_ids  # one relation may be sparse
    if len(isolated) > max(MAX_ISOLATED_FRACTION * len(listed_ids), 1) and not is_filtered:
        message = f"{len(isolated):,} of the {len(listed_ids):,} nodes in {name} have no edge."
        yield f"{message} Check the columns and the layout that were read."


def _check_id_spelling(unknown_ids: set[str], listed_ids: set[str], name: str) -> Causes:
    """Detect unknown ids that differ from a listed id only in case or leading zeros."""
    for cause, normalize in (
        ("case or spacing", fold_text),
        ("leading zeros", lambda value: value.lstrip("0")),
    ):
        originals = {normalize(node_id): node_id for node_id in listed_ids}
        if near_matches := sorted(value for value in unknown_ids if normalize(value) in originals):
            message = (
                f"{format_count(len(near_matches), 'id')} of the edges, such as "
                f"{near_matches[0]!r}, would be in {name} but for {cause}: it has "
                f"{originals[normalize(near_matches[0])]!r}. Spell them alike."
            )
            yield AmbiguousInputError(message), len(near_matches) >= HALF * len(unknown_ids)


def _check_id_offset(connected_ids: set[str], table_ids: list[str], name: str) -> Causes:
    """Detect that one table numbers the nodes from 0 and the other from 1."""
    edge_numbers, table_numbers = parse_integers(connected_ids), parse_integers(table_ids)
    first = min(table_numbers, default=-1)
    start, step = (0, 1) if first == 1 else (1, -1)
    if edge_numbers and first in (0, 1) and {item + step for item in edge_numbers} <= table_numbers:
        message = (
            f"If 0 means no node, {suggest_listing(0)}. Otherwise the" if start == 0 else "The"
        )
        message += (
            f" edges seem to count nodes from {start}, and {name} from {first}, which would give "
            "each node the group of the adjacent id. Number them alike."
        )
        is_in_order = list(map(int, table_ids)) == list(range(first, max(table_numbers) + 1))
        candidates = [{"node_id": NONE, "numbering": f"from-{start}"}] if is_in_order else []
        yield AmbiguousInputError(message, *candidates), True


def _check_placeholder_ids(edges: EdgeTable, unknown_ids: set[str], options: Options) -> Causes:
    """Detect a missing-value code or a matrix's totals, which would become a hub."""
    is_matrix = options.layout == "matrix"
    if is_matrix and options.target is not None:  # a roster also lists nodes that did not respond
        return
    without_row = unknown_ids.difference(edges.declared_ids) if is_matrix else set()
    last = unknown_ids.intersection(edges.declared_ids[-1:]) if is_matrix else set()
    codes = {node_id for node_id in unknown_ids if normalize_value(node_id) in POSSIBLE_NA_IDS}
    for node_id in sorted(codes | without_row | last):
        is_endpoint = np.isin(edges.endpoints, np.flatnonzero(edges.ids == node_id))
        # 99 follows 98
        is_in_series = node_id.isdecimal() and str(int(node_id) - 1) in edges.connected_ids
        if node_id in without_row | last and is_endpoint.sum() >= len(edges.declared_ids) - 1:
            message = (
                f"{edges.name} is not a square matrix of listed nodes alone. If {node_id!r} holds"
            )
            yield (
                AmbiguousInputError(
                    f"{message} totals or other values, {suggest_listing(node_id)}."
                ),
                True,
            )
        elif node_id in without_row | codes and not is_in_series:
            message = f"{node_id!r} is in the edges but not in the node table. If it means no node,"
            is_only_target = is_endpoint.sum() > 1 and not is_endpoint[:, 0].any()
            yield (
                AmbiguousInputError(f"{message} {suggest_listing(node_id)}."),
                bool(is_only_target) and not is_matrix,
            )


def check_group_codes(column: Iterable[object], options: Options) -> Iterator[str]:
    """Warn about a group, or an extreme value to be binned, that may be a missing-value code."""
    counts = Counter(str(value) for value in column if value is not None)
    handled_values = (
        NA_VALUES
        | options.missing_values
        | set(map(normalize_value, to_list(options.real_groups)))
        | {""}
    )
    values = {
        normalize_value(value): value
        for value in counts
        if normalize_value(value) not in handled_values
    }
    for text in find_nonresponses(values, ()):
        del values[text]
    if options.bins and len(values) > options.bins and all(map(NUMBER.fullmatch, values)):
        low, second, *_, high = sorted(values, key=parse_number)
        is_outlier = low == "0" and parse_number(second) > max(
            HALF * parse_number(high), MAX_SCALE_GAP
        )
        for text in sorted(
            (POSSIBLE_NA_GROUPS | {"0"} if is_outlier else POSSIBLE_NA_GROUPS) & {low, high}
        ):
            yield (
                f"{text} was read as a number. If it is a code for no answer, "
                f"{suggest_listing(text)}."
            )
        return
    yield from check_duplicate_groups(values.values())
    suspects = list(find_possible_na_groups({value: counts[value] for value in values.values()}))
    if "0" in values and len(values) > 2:
        is_rare = counts[values["0"]] < HALF * np.mean([counts[item] for item in values.values()])
        suspects += [values["0"]] if is_rare or values.keys().isdisjoint("12") else []
    for value in suspects:
        message = f"{value!r} is counted as a group."
        yield f"{message} If it means that the group is not known, {suggest_listing(value)}."


def find_possible_na_groups(sizes: Mapping[Any, int]) -> Iterator[object]:
    """Among three or more groups, yield those such as -9, a rare U, or a 9 far from the rest."""
    values = {normalize_value(value): value for value in sizes}
    scale = {int(value) for value in values.keys() - SURVEY_NA_CODES if value.isdecimal()}
    codes = {
        value
        for value in values
        if value in SURVEY_NA_CODES or POSSIBLE_NONRESPONSE.fullmatch(value)
    }
    if "u" in values:  # which may also be urban or undergraduate
        is_rare = sizes[values["u"]] < HALF * np.mean(list(sizes.values()))
        codes |= {"u"} if is_rare or values.keys() >= {"f", "m"} else set()
    for value in sorted(codes):
        is_on_scale = value.isdigit() and any(
            abs(int(value) - step) <= MAX_SCALE_GAP for step in scale
        )
        if len(values) > 2 and not is_on_scale:
            yield values[value]


def check_duplicate_groups(groups: Iterable[object]) -> Iterator[str]:
    """Warn about two groups such as 1 and 01, 1 and TRUE, or F and female."""

    def canonicalize(value: str) -> object:
        return (
            SEX_ABBREVIATIONS.get(value, value)
            if np.isnan(parse_number(value))
            else parse_number(value)
        )

    return check_equivalent_values(
        "groups", groups, lambda group: canonicalize(normalize_value(group))
    )


def check_equivalent_values(
    kind: str, values: Iterable[object], canonicalize: Callable
) -> Iterator[str]:
    """Warn about the first two values that have the same canonical form."""
    first: dict = {}
    for value in values:
        if (other := first.setdefault(canonicalize(value), value)) is not value:
            yield f"{other!r} and {value!r} were read as two {kind}. If not two, write them alike."
            return


def check_zero_group(
    groups: list, edges: EdgeTable, known_ids: set[str], options: Options
) -> Iterator[str]:
    """Warn if 0 in `missing` applies to the edges, but may also be a real group."""
    is_both = "0" in options.missing_values and "0" in normalize_integers(
        set(groups)
    ) & normalize_integers(edges.connected_ids - known_ids)
    if is_both and options.real_groups is None:
        yield (
            "0 was read as no node, and as no group. If it is one, "
            f"{suggest_listing(0, 'real_groups')}."
        )


def validate_dl_labels(edge_input: Table, node_table: Table, known_ids: set[str]) -> None:
    """Raise ValueError if the node table contradicts the numbering of a DL file's labels."""
    ordinals = {label: str(ordinal) for ordinal, label in enumerate(edge_input.dl_labels, start=1)}
    for row in node_table.head(len(node_table)) if ordinals else ():
        label = next((cell for cell in row if cell in ordinals and cell in known_ids), None)
        if label and ordinals[label] not in row:
            message = f"{edge_input.name} is a UCINET DL file whose list of labels is not read: its"
            raise ValueError(
                f"{message} {ordinals[label]} stands for {label!r}. Export it as Pajek."
            )
