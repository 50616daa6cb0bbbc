"""Fetch the data, call `dvc repro` and print a summary, for `make`."""

import argparse
import os
import sys
import time
from collections.abc import Iterable

from compendium import RAW_DIRECTORY
from compendium.output import format_list
from compendium.pipeline import commands, summary
from compendium.pipeline.stages import (
    MISSING_DATASETS_VARIABLE,
    OPTIONAL_DATASETS,
    Stage,
    load_stages,
)
from erglib.core.validation import format_count
from erglib.datasets import DATASETS, PAPER_DATASETS, SURVEYED_CAMPUSES
from erglib.datasets.download import find_local_copy, retrieve_source
from erglib.exceptions import DataUnavailable, OfflineError
from erglib.methods import deepwalk


def fetch_datasets(names: Iterable[str]) -> dict[str, DataUnavailable]:
    """Fetch each dataset, and return the errors by name. Offline, only one request is made."""
    missing: dict[str, DataUnavailable] = {}
    for name in names:
        for part in SURVEYED_CAMPUSES if name == "facebook100" else [name]:
            for source in DATASETS[part].sources:
                offline = [error for error in missing.values() if isinstance(error, OfflineError)]
                try:
                    if offline and not find_local_copy(source, RAW_DIRECTORY):
                        raise offline[0]
                    retrieve_source(source, RAW_DIRECTORY)
                except DataUnavailable as error:
                    missing.setdefault(name, error)
            if name in missing:
                break
    return missing


def runs_by_default(stage: Stage) -> bool:
    """Return whether plain `make` runs `stage`. A slow one runs once, if the paper needs it."""
    return not stage.slow or (stage.has_no_results() and not stage.is_deferred())


def get_skip_reason(stage: Stage, missing: dict[str, DataUnavailable]) -> str:
    """Return why `stage` cannot run here, or "" if it can."""
    for need in stage.needs:
        if need in missing:
            absent = [name for name in missing if missing[name].reason == missing[need].reason]
            return f"there is no data for {format_list(absent)} ({missing[need].reason})"
        # Every table has a row for DeepWalk, so a new dataset cannot be begun without it.
        if (
            need == "gensim" or (need == "gplus" and stage.has_no_results())
        ) and not deepwalk.is_gensim_installed():
            return deepwalk.GENSIM_MISSING_MESSAGE
    return ""


def writes_only_placeholders(stage: Stage, missing: dict[str, DataUnavailable]) -> bool:
    """Return whether `stage` would only write "not run" again, which needs no data."""
    return stage.has_no_results() and any(
        name in missing for name in OPTIONAL_DATASETS & {*stage.needs}
    )


def recompute_stages(planned_stages: list[Stage], everything: bool) -> None:
    if not everything:
        commands.reproduce_stages([stage.name for stage in planned_stages], force=True)
        return
    # One call each, so that the remaining stages are known after an interruption.
    remaining = [stage.name for stage in planned_stages]
    try:
        while remaining:
            commands.reproduce_stages(remaining[:1], force=True)
            remaining.pop(0)
    finally:
        if remaining:
            print("\nTo continue without repeating the finished stages, run this and then `make`:")
            print("  dvc repro --force --single-item", *remaining)


def describe_outdated_stages(
    pipeline: list[Stage], missing: dict[str, DataUnavailable]
) -> list[str]:
    """Return why the stages that `dvc status` lists were not run, and how to run them."""
    by_name = {stage.name: stage for stage in pipeline}
    by_reason: dict[str, list[str]] = {}
    for name in commands.get_outdated_stages():
        reason = "`make` did not bring it up to date"
        if stage := by_name.get(name):
            if stage.frozen:
                reason = "it is frozen, which `dvc unfreeze` undoes"
            elif get_skip_reason(stage, missing):
                reason = get_skip_reason(stage, missing)
            elif stage.slow:
                reason = "`make` reruns no slow stage by default"
        by_reason.setdefault(reason, []).append(name)
    return [
        f"Out of date: {format_list(names)}. Cause: {reason}. Run this, and then `make`:\n"
        f"  dvc repro {' '.join(names)}"
        for reason, names in by_reason.items()
    ]


def describe_failed_downloads(
    requested: list[Stage], missing: dict[str, DataUnavailable]
) -> list[str]:
    """Return an error for failed downloads of recorded datasets. Being offline is no error."""
    needs = {need for stage in requested if not stage.has_no_results() for need in stage.needs}
    failed = [name for name in missing if name in needs and type(missing[name]) is not OfflineError]
    return (
        [f"Downloading failed for {format_list(failed)}. Run `make` again later."] if failed else []
    )


def run_pipeline(everything: bool) -> None:
    started, pipeline = time.monotonic(), list(load_stages().values())
    unfrozen = [stage for stage in pipeline if not stage.frozen]
    requested = [stage for stage in unfrozen if everything or runs_by_default(stage)]
    needs = (need for stage in requested if not get_skip_reason(stage, {}) for need in stage.needs)
    print("Fetching the data.", flush=True)
    missing = fetch_datasets(need for need in dict.fromkeys(needs) if need != "gensim")
    os.environ[MISSING_DATASETS_VARIABLE] = " ".join(missing)
    skip_reasons = {
        stage.name: reason for stage in requested if (reason := get_skip_reason(stage, missing))
    }
    runnable = [stage for stage in requested if stage.name not in skip_reasons]

    experiments = [stage for stage in runnable if stage.is_experiment]
    have_data = any(need in PAPER_DATASETS for stage in experiments for need in stage.needs)
    no_data = bool(missing) and not have_data
    forced = runnable if no_data else experiments
    committed_results = summary.read_committed_results(experiments)
    summary.print_plan(forced, everything)
    recompute_stages(forced, everything)
    follow_ups = [
        stage
        for stage in unfrozen
        if writes_only_placeholders(stage, missing)
        or (stage in runnable and not stage.is_experiment)
    ]
    commands.reproduce_stages([stage.name for stage in follow_ups])

    errors = describe_outdated_stages(pipeline, missing) + describe_failed_downloads(
        requested, missing
    )
    minutes = (time.monotonic() - started) / 60
    print(
        f"\nRecomputed {format_count(len(experiments), 'experiment')}. "
        f"In all, {minutes:.1f} minutes."
    )
    summary.print_changed_results(committed_results)
    summary.print_skipped_stages(len(unfrozen) - len(requested), skip_reasons, pipeline)
    summary.print_missing_files(missing)
    summary.print_unused_sections(pipeline)
    summary.print_scorecard()
    if errors:
        sys.stdout.flush()
        sys.exit("\n" + "\n".join(errors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--everything", action="store_true", help="rerun the slow stages too")
    try:
        run_pipeline(parser.parse_args().everything)
    except ValueError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        print("\nStopped. The finished stages are kept.")
        sys.exit(130)


if __name__ == "__main__":
    main()
