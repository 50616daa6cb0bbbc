"""Decide which stored runs are still valid. Those of a custom method must pass a replay."""

import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from erglib.methods import deepwalk
from erglib.methods.custom import is_custom
from erglib.runs import parallel
from erglib.runs.data_files import LIBRARY_DIRECTORY, find_changed_files
from erglib.runs.inputs import RunInputs
from erglib.runs.selection import REPLAY_EDGE_COUNT, are_same_edges, select_edges
from erglib.runs.spec import RunResult, RunSpec
from erglib.runs.store import RunStore

# An error in a subprocess arrives only as text.
IMPORT_ERROR_PATTERN = re.compile(r"\b(ModuleNotFound|Import)Error: ")
MIN_PARALLEL_SECONDS = 10  # Shorter runs are replayed faster than workers start.


class _Replay(NamedTuple):
    """The outcome of replaying the stored runs of one setting."""

    rejection: str = ""
    """Why the runs cannot be reused, or "" if they can."""
    has_mismatch: bool = False
    """Whether different edges were selected. An error may be temporary, so it is no mismatch."""
    data_files: tuple[dict[str, str], ...] = ()
    """The current digests of each run's data files, if any has changed."""


def load_valid_runs(
    store: RunStore, inputs: Mapping[RunSpec, RunInputs], rerun: Collection[str], n_jobs: int
) -> dict[RunSpec, RunResult]:
    """Return the stored runs that may be reused, and warn of each setting that fails its replay."""
    for label in dict.fromkeys(spec.label for spec in inputs if not inputs[spec].is_comparable):
        warnings.warn(
            f"No run of {label!r} can be reused, because the method or its options reach something "
            "that has no fingerprint, such as a generator, a connection or a dynamic import.",
            stacklevel=2,
            skip_file_prefixes=(LIBRARY_DIRECTORY,),
        )
    groups = defaultdict(list)
    for spec, run_inputs in inputs.items():
        if spec.label in rerun or (result := store.load(spec)) is None:
            continue
        # Package versions are irrelevant to a method that cannot run here.
        if result.stored_inputs == str(run_inputs) or run_inputs.lacks_package:
            groups[run_inputs.setting, spec.network_name, spec.label].append(result)

    valid = {result.spec: result for group in groups.values() for result in group}
    custom_groups = {group[0].spec: group for group in groups.values()}
    specs = [spec for spec in custom_groups if is_custom(spec.function)]
    results = [custom_groups[spec] for spec in specs]
    has_same_versions = [
        all(result.stored_inputs == str(inputs[result.spec]) for result in group)
        for group in results
    ]
    if sum(result.seconds for group in results for result in group) < MIN_PARALLEL_SECONDS:
        n_jobs = 1
    for spec, replay in parallel.map_runs(_replay_runs, specs, n_jobs, results, has_same_versions):
        for result, digests in zip(custom_groups[spec], replay.data_files, strict=False):
            result.data_files |= digests
        if replay.has_mismatch:
            store.invalidate([inputs[spec].setting])
        if replay.rejection:
            _warn_of_rejection(spec, replay.rejection)
            for result in custom_groups[spec]:
                del valid[result.spec]
    return valid


def _replay_runs(spec: RunSpec, results: list[RunResult], has_same_versions: bool) -> _Replay:
    """Select the edges of one setting's stored runs again, and compare them.

    The first edges of one run suffice, unless a data file has changed. That can alter later edges
    or other seeds alone, so then every edge of every run is compared.
    """
    changed_paths = {path for result in results for path in find_changed_files(result.data_files)}
    if changed_paths:
        cause = f"the file {min(changed_paths)!r} has changed"
        edge_count, data_paths = None, ()
    else:
        cause = "something that the method reads has changed, or it does not draw from task.seed"
        results = _select_representatives(results)
        edge_count, data_paths = REPLAY_EDGE_COUNT, None
    data_files = []
    for result in results:
        try:
            selection = select_edges(result.spec, edge_count, data_paths)
        except Exception as error:
            if _is_missing_package(error) and not changed_paths:
                return _Replay()
            return _Replay(f"a replay failed: {str(error).rstrip('.')}")
        if not are_same_edges(selection.pairs, result.pairs[:edge_count]):
            rejection = f"a replay of seed {result.spec.seed} selected different edges: {cause}"
            return _Replay(rejection, has_mismatch=True)
        data_files.append(selection.data_files)
    if not has_same_versions:
        return _Replay("the installed packages have changed")
    return _Replay(data_files=tuple(data_files))


def _select_representatives(results: list[RunResult]) -> list[RunResult]:
    """Return the first run, and the runs of its seed at other budgets that start differently.

    Those may have been stored by another study, after something changed.
    """
    first, *others = (result for result in results if result.spec.seed == results[0].spec.seed)
    representatives = [first]
    for result in others:
        edge_count = min(len(first.pairs), len(result.pairs), REPLAY_EDGE_COUNT)
        if not edge_count or not are_same_edges(
            first.pairs[:edge_count], result.pairs[:edge_count]
        ):
            representatives.append(result)
    return representatives


def _is_missing_package(error: Exception) -> bool:
    if "gensim" in str(error) and not deepwalk.is_gensim_installed():
        return True
    return bool(IMPORT_ERROR_PATTERN.search(str(error)))


def _warn_of_rejection(spec: RunSpec, reason: str) -> None:
    setting = f" with {spec.setting}" if spec.setting else ""
    warnings.warn(
        f"All stored runs of {spec.label!r}{setting} on {spec.network_name!r} are computed again, "
        f"because {reason}.",
        stacklevel=2,
        skip_file_prefixes=(LIBRARY_DIRECTORY,),
    )
