"""Build the executed notebooks, the manual and the API reference into an offline HTML site."""
