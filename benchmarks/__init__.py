"""Measurements of speed, memory and accuracy. Run one with `python -m benchmarks.NAME`.

Each module's `run_benchmark` returns a tidy table. The `benchmark_*` stages record them.
"""
