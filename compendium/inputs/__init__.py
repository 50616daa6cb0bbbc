"""Load a user's network, method and metric files."""
