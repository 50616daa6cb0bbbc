"""Compare methods across networks, budgets, options and seeds."""

from erglib.comparison.compare import compare
from erglib.comparison.method_specs import METHOD_SPEC_EXAMPLE, OUTCOMES, MethodSpec, parse_methods

__all__ = ["METHOD_SPEC_EXAMPLE", "OUTCOMES", "MethodSpec", "compare", "parse_methods"]
