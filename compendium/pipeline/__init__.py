"""Run the DVC stages. No notebook imports this package."""

import sys

# A jsonschema newer than the lock's imports this if it is installed, as under conda. It validates
# IRIs, which notebooks never hold, and building its parser would add seconds to every stage.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
