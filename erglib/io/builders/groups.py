"""Derive each node's group from one or more attributes."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from erglib.io.nonresponse import find_nonresponses
from erglib.io.options import Options, suggest_listing, to_list
from erglib.io.text import NA_VALUES, format_count, normalize_value, parse_integers

INTEGER_CODES_NOTE = "Each code counts as a group. List any for no answer in `missing`."
LabelsAndNotes = tuple[list[Hashable], list[str]]
"""A label or None for each row, and notes."""


def build_group_labels(columns: Sequence[Sequence[object]], options: Options) -> LabelsAndNotes:
    """Return the group of each row of `columns`, or None where any of its values is missing."""
    label_columns, notes = [], []
    for column in columns:
        labels, column_notes = _unify_spellings(column, options)
        labels, nonresponse_notes = drop_nonresponses(labels, to_list(options.real_groups))
        column_notes += nonresponse_notes
        if options.bins:
            labels, bin_notes = _cut_into_bins(
                labels, options.bins, is_only_attribute=len(columns) == 1
            )
            column_notes += bin_notes
        label_columns.append(labels)
        notes += column_notes
        groups = set(labels) - {None}
        if (
            len(groups) > 2
            and parse_integers(list(map(normalize_value, groups)))
            and INTEGER_CODES_NOTE not in notes
        ):
            notes.append(INTEGER_CODES_NOTE)
    if options.bins and all(_parse_numbers(labels).isna().all() for labels in columns):
        raise ValueError(
            f"`bins` needs an attribute that holds numbers, got {options.attribute!r}."
        )
    return (
        label_columns[0] if len(label_columns) == 1 else _intersect_labels(label_columns)
    ), notes


def drop_nonresponses(labels: list[Hashable], real_groups: Sequence[object]) -> LabelsAndNotes:
    """Replace labels such as "unknown" by None, and count each in a note."""
    nonresponses = find_nonresponses(set(labels) - {None}, real_groups)
    if not nonresponses:
        return labels, []
    counts = Counter(labels)
    notes = [
        f"Read {label!r} as no group ({format_count(counts[label], 'row')}), since it means no "
        f"answer. If it is a group, {suggest_listing(label, 'real_groups')}."
        for label in sorted(nonresponses)
    ]
    return [None if label in nonresponses else label for label in labels], notes


def _intersect_labels(columns: list[list[Hashable]]) -> list[Hashable]:
    rows = list(zip(*columns, strict=True))
    names = {row: " & ".join(map(str, row)) for row in set(rows) if None not in row}
    if len(set(names.values())) < len(names):  # "A & B" with "C", and "A" with "B & C"
        names = {row: " & ".join(map(repr, row)) for row in names}
    return [names.get(row) for row in rows]


def _unify_spellings(column: Sequence[object], options: Options) -> LabelsAndNotes:
    """Merge values that differ in case, whitespace or a final period into the most frequent one."""
    try:
        counts = Counter(column)
    except TypeError:
        raise ValueError("A group must be one value, not a list or one that changes.") from None
    spellings: dict[Hashable, list] = {}
    for value, _ in counts.most_common():
        if not pd.isna(value) and normalize_value(value):
            is_text_or_number = isinstance(value, str | Real | np.bool_)  # so that 1.0 equals "1"
            key = (normalize_value(value).rstrip(".") or ".") if is_text_or_number else value
            spellings.setdefault(key, []).append(value)
    # Among two-letter codes such as EU and AS, NA is a region.
    are_region_codes = all(
        re.fullmatch("[A-Z]{2}", str(variant[0])) for variant in spellings.values()
    )
    missing_values = (
        options.missing_values
        if are_region_codes and len(spellings) > 1
        else options.missing_values | NA_VALUES
    )
    missing_values -= set(map(normalize_value, to_list(options.real_groups)))
    labels: dict[object, Hashable] = {}
    notes = []
    for key, variants in spellings.items():
        formatted, row_count = (
            ", ".join(map(repr, variants)),
            sum(counts[variant] for variant in variants),
        )
        if key in missing_values or normalize_value(variants[0]) in missing_values:
            notes.append(f"Read {formatted} as no group ({format_count(row_count, 'row')}).")
            continue
        texts = (variant.strip() for variant in variants if isinstance(variant, str))
        labels |= dict.fromkeys(variants, next(texts, variants[0]))
        if len(variants) > 1:
            notes.append(f"Merged the spellings {formatted} into one group.")
    return [labels.get(value) for value in column], notes


def _parse_numbers(column: Sequence[object]) -> pd.Series:
    text = pd.Series(column, dtype=object).astype(str)
    with_decimal_points = text.str.replace(r"^(-?\d+),(\d{1,2})$", r"\1.\2", regex=True)
    return pd.to_numeric(with_decimal_points, errors="coerce").astype(float).where(np.isfinite)


def _cut_into_bins(labels: list[Hashable], bins: int, is_only_attribute: bool) -> LabelsAndNotes:
    """Cut a column with more than `bins` numbers into quantile ranges. Equal values share a bin."""
    cells, values = pd.Series(labels, dtype=object), _parse_numbers(labels)
    non_numeric = cells[cells.notna() & values.isna()]
    if len(non_numeric) and values.notna().any() and (is_only_attribute or values.nunique() > bins):
        raise ValueError(
            f"Cutting into bins needs numbers, but one value is {non_numeric.iloc[0]!r}. "
            f"If it means that the value is not known, {suggest_listing(non_numeric.iloc[0])}."
        )
    if values.nunique() <= bins:
        return labels, []
    # Equal values get the bin of their average rank.
    bin_indices = (values.rank() - 0.5) * bins // values.count()
    spans = values.groupby(bin_indices).agg(["min", "max"])
    names = {
        bin_index: f"{number:0{len(str(bins))}}: {low:.10g} to {high:.10g}"
        for number, (bin_index, low, high) in enumerate(spans.itertuples(), start=1)
    }
    sizes = ", ".join(map(str, values.groupby(bin_indices).size()))
    note = f"Cut the numbers into {format_count(len(names), 'range')}, of sizes {sizes}."
    return [names.get(bin_index) for bin_index in bin_indices], [note]
