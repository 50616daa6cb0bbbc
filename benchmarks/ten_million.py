"""`measure` on 10,000,000 nodes and 50,000,000 edges without communities. It needs much memory."""

import pandas as pd

from benchmarks import scaling


def run_benchmark(nodes: int = 10_000_000) -> pd.DataFrame:
    try:
        return scaling.run_benchmark([nodes], ["mixed"])
    except MemoryError as error:
        raise ValueError(f"This machine has too little memory: {error}.") from None


if __name__ == "__main__":
    print(run_benchmark().to_string(index=False))
