"""Reduce interpreter startup time. The tests' subprocesses load this as `sitecustomize`."""

import atexit
import gc
import sys

# Avoid repeated garbage collection during imports and at exit.
gc.set_threshold(50_000)
atexit.register(gc.freeze)
sys.modules["rfc3987_syntax"] = None  # slow and never used: see compendium/pipeline/__init__.py
