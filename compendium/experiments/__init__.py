"""The studies that turn raw data into the recorded tables. `execution` runs their methods."""
