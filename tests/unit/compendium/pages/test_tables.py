import numpy as np
import pandas as pd
import pytest

from compendium import results
from compendium.pages.tables import lay_out, save_table


def test_save_table_escapes_latex(tmp_path, monkeypatch):
    monkeypatch.setenv("COMPENDIUM_OUTPUT", str(tmp_path))
    table = pd.DataFrame({"50%": ["1 ± 2"]}, ["$a_b$<"])
    save_table("t", table, table)
    latex = (tmp_path / "figures/t.tex").read_text()
    assert r"50\%" in latex
    assert r"\$a\_b\$\textless{} & 1 $\pm$ 2" in latex


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([221.43, 0.5], ["221.4", "0.5"]),
        ([0.18795, np.nan], ["0.1880", ""]),
        ([3.0, 1200.0], ["3", "1200"]),
        ([3.1e-7], ["0.0000003100"]),
    ],
)
def test_lay_out_infers_decimals(values, expected):
    index = pd.MultiIndex.from_product([["a"], range(len(values))], names=["network", "group"])
    table = pd.DataFrame({"new": values}, index).rename(index=str)
    cells = results.beside_the_paper(
        table, pd.DataFrame({"network": ["a"], "dataset": "a", "source": "recorded"}), 1
    )
    assert lay_out(cells, ["group"])["new"].tolist() == expected
