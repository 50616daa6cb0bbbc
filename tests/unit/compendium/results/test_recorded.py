import pandas as pd
import pytest

import erglib
from compendium import RESULTS_DIRECTORY
from compendium.results import recorded


def test_recorded_trace_matches_recomputed_trace():
    expected = erglib.augment(erglib.load_dataset("karate"), 20, "fosr", seed=1).trace
    actual = recorded.load_traces("karate", 20, ["fosr"], seeds=2).query("seed == 1")[
        list(expected)
    ]
    pd.testing.assert_frame_equal(
        actual.reset_index(drop=True), expected, rtol=1e-7, check_dtype=False
    )


@pytest.mark.parametrize(
    "arguments",
    [("unc28", 137, ["erg"]), ("unc28", 50, ["maximin"]), ("facebook/348", 50, ["erg"])],
)
def test_unrecorded_run_error_names_fetch_command(no_data, arguments):
    with pytest.raises(ValueError, match=f"not recorded.*run `erglib fetch {arguments[0]}`"):
        recorded.load_traces(*arguments)


def test_recorded_results_keep_released_columns():
    measures = "group,isolation,diameter,control"
    released = {
        "runs/karate/augment_trace": f"method,scope,seed,added,{measures}",
        "runs/karate/augment_distributions": "method,scope,seed,added,group,quantity,p0,p1,",
        "networks/karate/groups": "group,size,isolation,diameter,control,mean_degree,top_share",
        "networks/karate/statistics": "measure,value",
        "networks/karate/degrees": "group,degree,people",
        "networks/karate/centrality": "group,quantity,mean,p0,p1,",
        "orders/facebook": f"{measures},method,order,added",
        "speed/facebook": "method,edges,edges_per_second,cores",
    }
    for name, header in released.items():
        assert (RESULTS_DIRECTORY / f"{name}.csv").read_text().startswith(header)
