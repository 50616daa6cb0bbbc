"""The shared data types, `Network` and `Report`, with validation and tie-breaking."""
