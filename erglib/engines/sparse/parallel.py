"""Batched operations on many vectors, parallelised with joblib.

Vectors are the rows of an array. Their partition into blocks depends only on their length, and
results are collected in order, so no result depends on the number of workers.
"""

import os
from multiprocessing import parent_process
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from erglib.core.watchdog import start_watchdog

BLOCK_SIZE = 16  # vectors
MAX_BLOCKED_LENGTH = 40_000  # a block of longer vectors overflows the CPU cache
MAX_FULL_BATCH_LENGTH = 3_000_000  # longer vectors are processed four at a time, to save memory
MAX_SINGLE_PRODUCT_LENGTH = 5000  # vectors up to this length are multiplied in one call
MIN_PARALLEL_WORK = 10_000_000  # matrix entries read; less takes less time than starting a worker

_DASK_FUTURES: WeakKeyDictionary = WeakKeyDictionary()  # each solver's copy on a Dask cluster


def split_into_batches(items: Any, n_nodes: int) -> list:
    """Split `items` into slices, sized for one vector of length `n_nodes` per item."""
    if n_nodes <= MAX_FULL_BATCH_LENGTH:
        batch_size = BLOCK_SIZE * int(np.clip(2**22 // (BLOCK_SIZE * n_nodes), 1, 16))
    else:
        batch_size = 4
    return [items[start : start + batch_size] for start in range(0, len(items), batch_size)]


def solve_in_blocks(solver: Any, rows: np.ndarray, work_per_row: float, prefer: str) -> np.ndarray:
    """Call `solver.solve_block` on transposed blocks of `rows`, on the active joblib backend.

    `work_per_row` is the number of matrix entries read. `prefer` is joblib's backend hint.
    """
    block_size = BLOCK_SIZE if rows.shape[1] <= MAX_BLOCKED_LENGTH else 1
    blocks = [rows[start : start + block_size].T for start in range(0, len(rows), block_size)]
    backend = get_active_backend()[0]
    n_jobs = _choose_n_jobs(work_per_row * len(rows), len(blocks))
    if getattr(backend, "uses_threads", False):  # prefer="processes" would conflict with it
        prefer = "threads"
    uses_dask = hasattr(backend, "client") and backend.effective_n_jobs(n_jobs) > 1
    solver_argument = _scatter_solver(solver, backend.client) if uses_dask else solver
    parallel = Parallel(n_jobs, batch_size=1, prefer=prefer)
    solve_block = delayed(_solve_block)
    solutions = parallel(solve_block(solver_argument, block, os.getpid()) for block in blocks)
    return np.concatenate([solution.T for solution in solutions], out=np.empty(rows.shape))


def _solve_block(solver: Any, block: np.ndarray, caller_id: int) -> np.ndarray:
    if os.getppid() == caller_id:  # joblib's workers would outlive a killed caller
        start_watchdog(caller_id)
    return solver.solve_block(block)


def multiply_rows(matrix: Any, rows: np.ndarray) -> np.ndarray:
    """Return the sparse `matrix` times each of `rows`, using threads of this process."""
    if max(matrix.shape) <= MAX_SINGLE_PRODUCT_LENGTH:
        return np.ascontiguousarray((matrix @ rows.T).T)
    products = np.empty((len(rows), matrix.shape[0]))

    def fill_products(indices: range) -> None:
        for index in indices:
            products[index] = matrix @ rows[index]

    task_count = min(len(rows), BLOCK_SIZE)
    n_jobs = _choose_n_jobs(matrix.nnz * len(rows), task_count)
    parallel = Parallel(n_jobs, prefer="threads", require="sharedmem")
    parallel(
        delayed(fill_products)(range(start, len(rows), task_count)) for start in range(task_count)
    )
    return products


def _scatter_solver(solver: Any, client: Any) -> Any:
    """Return a future of `solver` on every Dask worker. joblib would resend it with each call."""
    future = _DASK_FUTURES.get(solver)
    if future is None or future.client is not client or future.status != "finished":
        future = _DASK_FUTURES[solver] = client.scatter(solver, broadcast=True, hash=False)
    return future


def _choose_n_jobs(work: float, task_count: int) -> int:
    """Return n_jobs from `joblib.parallel_config` if set, otherwise −1 for large work, else 1.

    A child process defaults to 1, because its workers would keep the caller's pool from exiting.
    """
    if task_count < 2:
        return 1
    use_all_cores = work > MIN_PARALLEL_WORK and parent_process() is None
    return get_active_backend()[1] or (-1 if use_all_cores else 1)
