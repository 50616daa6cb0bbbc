import pandas as pd
import pytest

from compendium.verdicts import outcomes


@pytest.mark.parametrize(
    ("control", "widened", "verdict"),
    [
        (9, {"facebook", "unc28"}, "holds"),
        (9, {"unc28"}, "holds"),
        (9, set(), "holds in part"),
        (4.5, {"facebook"}, "holds in part"),
        (4, set(), "does not hold"),
    ],
)
def test_check_center_effect(control, widened, verdict, monkeypatch):
    rows = []
    for dataset, added in ("facebook", 50), ("unc28", 5000):
        disparity = 3 if dataset in widened else 1
        for method, high, central in (
            ("original", 2, 4),
            ("erg", 1, 5),
            ("centre", disparity, control),
        ):
            rows += [(dataset, added, method, central, 1, 1, value) for value in (0, high)]
    columns = ["dataset", "added", "method", "central_control", "isolation", "diameter", "control"]
    monkeypatch.setattr(outcomes.recorded, "read", lambda _: pd.DataFrame(rows, columns=columns))
    assert outcomes.check_center_effect("facebook").verdict == verdict
