"""Tests of dataset downloads and loaders. All requests go to loopback."""

import hashlib
import io
import re
import socket
import socketserver
import struct
import subprocess
import sys
import threading
import time
from email.utils import formatdate

import networkx as nx
import numpy as np
import pooch
import pytest
from scipy import io as matlab
from scipy import sparse
from tqdm import tqdm

import erglib
from erglib import datasets
from erglib.cli import main
from erglib.datasets import DATASETS, Dataset, downloader, loaders
from erglib.datasets.download import Source, retrieve_source
from erglib.datasets.generators import generate_synthetic
from erglib.exceptions import OfflineError
from tests.helpers.graphs import compute_git_blob_id, make_gplus_files, make_network

CONTENT = b"0 1\n1 2\n" * 500
BACKOFF_DELAYS = [1, 2, 3, 4]


def build_source(url):
    return Source("sub/edges.txt", f"{url}/edges", f"sha256:{hashlib.sha256(CONTENT).hexdigest()}")


def list_files(directory):
    return [path.name for path in directory.rglob("*") if path.is_file()]


def test_retrieve_downloads_once(server, no_data):
    server.files["/edges"] = CONTENT
    for _ in range(2):
        assert retrieve_source(build_source(server.url)).read_bytes() == CONTENT
    assert (server.requests, list_files(no_data)) == (["/edges"], ["edges.txt"])


@pytest.mark.parametrize(
    ("content", "missing_bytes", "message"),
    [
        (None, 0, "answered 404"),
        (CONTENT[:100], 0, "truncated or altered"),
        (CONTENT.replace(b"2", b"3"), 0, "truncated or altered"),
        (CONTENT[:100], 500, "interrupted"),
    ],
    ids=["404", "short", "altered", "cut"],
)
def test_failed_download_leaves_no_file(server, no_data, content, missing_bytes, message):
    server.files["/edges"], server.missing_bytes = content, missing_bytes
    with pytest.raises(erglib.DataUnavailable, match=f"edges.txt.*{message}.*{server.url}.*cache"):
        retrieve_source(build_source(server.url))
    assert list_files(no_data) == []


def test_unreachable_server_fails_after_one_retry(server, no_data):
    with socket.socket() as closed_port:
        closed_port.bind(("127.0.0.1", 0))
        with pytest.raises(OfflineError, match="could not be reached"):
            retrieve_source(build_source(f"http://127.0.0.1:{closed_port.getsockname()[1]}"))
    assert (server.retry_delays, list_files(no_data)) == ([1], [])


def test_retrieve_retries_and_honors_retry_after(server, monkeypatch, capsys):
    monkeypatch.setattr(downloader, "READ_TIMEOUT", 1)
    server.files["/edges"] = CONTENT
    date = formatdate(time.time() + 100, usegmt=True)
    server.failures = ["stall", (429, {"Retry-After": "7"}), (503, {"Retry-After": "soon"})]
    server.failures.append((503, {"Retry-After": date}))
    assert retrieve_source(build_source(server.url)).read_bytes() == CONTENT
    *delays, until_date, last_delay = server.retry_delays
    assert (delays, last_delay) == ([1, 7, 2, 3], 4)  # Retry-After adds to pooch's 1, 2, 3, 4
    assert 8 < until_date <= 100
    assert "answered 429. Retrying in 7 s." in capsys.readouterr().err


@pytest.mark.parametrize(
    ("failure", "message", "expected_delays"),
    [
        ((503, {}), "answered 503, on the last of 5 attempts", BACKOFF_DELAYS),
        ("stall", "timed out", BACKOFF_DELAYS),
        ((429, {"Retry-After": "3600"}), "Retry-After of 3,600 s", []),
        ((403, {}), "answered 403", []),
    ],
)
def test_server_errors_are_not_offline_errors(
    server, monkeypatch, failure, message, expected_delays
):
    monkeypatch.setattr(downloader, "READ_TIMEOUT", 0.1 if failure == "stall" else 20)
    server.failures = [failure] * 9
    with pytest.raises(erglib.DataUnavailable, match=message) as exc_info:
        retrieve_source(build_source(server.url))
    assert (exc_info.type, server.retry_delays) == (erglib.DataUnavailable, expected_delays)


def test_tls_error_keeps_cause(server):
    with pytest.raises(erglib.DataUnavailable, match=r"TLS handshake failed: \[SSL") as exc_info:
        retrieve_source(build_source(server.url.replace("http:", "https:")))
    assert "SSLError" in repr(exc_info.value.__cause__)


@pytest.mark.parametrize("reset", [False, True], ids=["closed", "reset"])
def test_retrieve_retries_disconnect_during_handshake(server, reset):
    class DisconnectHandler(socketserver.BaseRequestHandler):
        def handle(self):
            client_hellos.append(self.request.recv(65_536))
            if reset:
                self.request.setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                )
                self.request.close()

    client_hellos = []
    with socketserver.TCPServer(("127.0.0.1", 0), DisconnectHandler) as tcp_server:
        threading.Thread(target=tcp_server.serve_forever, args=(0.01,), daemon=True).start()
        with pytest.raises(
            erglib.DataUnavailable, match="interrupted.*last of 5 attempts"
        ) as exc_info:
            retrieve_source(build_source(f"https://127.0.0.1:{tcp_server.server_address[1]}"))
        tcp_server.shutdown()
    assert exc_info.type is erglib.DataUnavailable
    assert (len(client_hellos), server.retry_delays) == (5, BACKOFF_DELAYS)


@pytest.mark.parametrize(
    ("scheme", "status", "message", "expected_delays"),
    [
        ("https", 407, "proxy requires a user name and password", []),
        ("http", 407, "proxy requires a user name and password", []),
        ("https", 403, "the proxy answered 403", []),
        ("https", 502, "the proxy answered 502, on the last", BACKOFF_DELAYS),
    ],
)
def test_proxy_errors_are_not_offline_errors(
    server, monkeypatch, scheme, status, message, expected_delays
):
    for name in "no_proxy", "NO_PROXY":
        monkeypatch.setenv(name, "")
    monkeypatch.setenv(f"{scheme}_proxy", server.url)
    server.failures = [(status, {})] * 9
    with pytest.raises(erglib.DataUnavailable, match=message) as exc_info:
        retrieve_source(build_source(server.url.replace("http", scheme)))
    assert (exc_info.type, server.retry_delays) == (erglib.DataUnavailable, expected_delays)


def test_download_error_ignores_outer_exception(server):
    server.files["/edges"], server.missing_bytes = CONTENT, 5
    try:
        raise KeyError("unrelated")
    except KeyError:
        with pytest.raises(erglib.DataUnavailable, match=r"interrupted \(IncompleteRead"):
            retrieve_source(build_source(server.url))


def test_missing_ca_bundle_is_reported(server, monkeypatch, tmp_path):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "absent.pem"))
    with pytest.raises(erglib.DataUnavailable, match="absent.pem.*REQUESTS_CA_BUNDLE"):
        retrieve_source(build_source(server.url.replace("http", "https")))
    assert server.retry_delays == []


def test_download_shows_progress(server, monkeypatch):
    output = io.StringIO()
    monkeypatch.setattr(
        downloader,
        "create_progress_bar",
        lambda name, total, unit: tqdm(None, name, total, file=output),
    )
    server.files["/edges"] = CONTENT
    retrieve_source(build_source(server.url))
    assert re.search("edges.txt: 100%.*4000/4000", output.getvalue())


def test_retrieve_retries_wrong_checksum(server):
    server.files["/edges"] = CONTENT[:100]
    with pytest.raises(erglib.DataUnavailable, match="wrong checksum"):
        retrieve_source(build_source(server.url))
    assert server.requests == ["/edges"] * 5


def test_retrieve_verifies_git_blob_id(server, no_data):
    server.files["/edges"] = CONTENT + b"2 3"
    source = Source("edges.txt", f"{server.url}/edges", compute_git_blob_id(CONTENT))
    with pytest.raises(erglib.DataUnavailable, match="wrong checksum"):
        retrieve_source(source)
    assert list_files(no_data) == []


def test_download_has_default_file_mode(server, tmp_path):
    server.files["/edges"] = CONTENT
    (tmp_path / "default").touch()
    assert (
        retrieve_source(build_source(server.url)).stat().st_mode
        == (tmp_path / "default").stat().st_mode
    )


def test_download_restores_pooch_logger(server):
    with pytest.raises(erglib.DataUnavailable):
        retrieve_source(build_source(server.url))
    assert not pooch.get_logger().disabled


def test_retrieve_expands_home_in_cache(server, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    server.files["/edges"] = CONTENT
    path = retrieve_source(build_source(server.url), "~/raw")
    assert path == tmp_path / "raw/sub/edges.txt"
    assert path.read_bytes() == CONTENT


@pytest.mark.slow
def test_import_does_not_load_pooch():
    code = "import erglib, sys; assert not {'pooch', 'requests'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_offline_mode_sends_no_request(server, monkeypatch):
    monkeypatch.setenv("ERGLIB_OFFLINE", "1")
    with pytest.raises(erglib.DataUnavailable, match="ERGLIB_OFFLINE"):
        retrieve_source(build_source(server.url))
    assert server.requests == []


def test_mirror_is_preferred_and_verified(server, no_data, tmp_path, monkeypatch):
    monkeypatch.setenv("ERGLIB_MIRROR", str(tmp_path))
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/edges.txt").write_bytes(CONTENT[:-1])
    with pytest.raises(ValueError, match="edges.txt is truncated or altered"):
        retrieve_source(build_source(server.url))
    assert list_files(no_data) == []
    (tmp_path / "sub/edges.txt").write_bytes(CONTENT)
    assert retrieve_source(build_source(server.url)) == no_data / "sub/edges.txt"
    assert server.requests == []


def test_git_blob_id_matches_git():
    assert compute_git_blob_id(b"hello\n") == "git-blob:ce013625030ba8dba906f756967f9e9ca394464a"


def test_gplus_is_fetched_and_loaded(server, monkeypatch, capsys):
    files, ids, graph = make_gplus_files()
    server.files = {f"/{name}": content for name, content in files.items()}
    sources = [
        Source(name, f"{server.url}/{name}", compute_git_blob_id(files[name])) for name in files
    ]
    monkeypatch.setitem(DATASETS, "gplus", Dataset(loaders.load_gplus, tuple(sources)))
    assert main(["fetch", "gplus"]) == 0
    assert "feat" in capsys.readouterr().out
    monkeypatch.setenv("ERGLIB_OFFLINE", "1")
    with pytest.warns(erglib.DataWarning, match="nodes 160, not 3508.*male people 54, not 1312"):
        network = erglib.load_dataset("gplus")
    assert "not the graph" in network.notes[0]
    assert list(network.nodes) == sorted(ids[:-1])  # the last has features but no edges
    assert nx.utils.edges_equal(
        network.to_networkx().edges, [(ids[u], ids[v]) for u, v in graph.edges]
    )
    assert set(network.groups[network.groups == "male"].index) == set(ids[:-1:3])


def test_find_gplus_mismatches(monkeypatch):
    star = make_network(nx.star_graph(3), ["male", "female", "female", "female"])
    statistics = [4, 3, 3, 1, 1, 3, 3, 0, 5, 3, [1, 2, 3]]
    monkeypatch.setattr(
        loaders, "GPLUS_STATISTICS", dict(zip(loaders.GPLUS_STATISTICS, statistics, strict=True))
    )
    assert loaders.find_gplus_mismatches(star) == []
    loaders.GPLUS_STATISTICS["male isolation"] = 3.1
    assert loaders.find_gplus_mismatches(star) == ["male isolation 3.0, not 3.1"]


def test_fetch_continues_after_failure(no_data, capsys):
    assert main(["fetch", "unc28", "karate"]) == 1
    out, err = capsys.readouterr()
    assert "karate" in out
    assert "UNC28.mat has no local copy" in err


def test_unknown_dataset_error_lists_valid_names():
    with pytest.raises(ValueError, match="Unknown dataset 'fb'.*facebook, unc28"):
        erglib.load_dataset("fb")


def test_synthetic_is_seeded_and_homophilous():
    network = erglib.load_dataset("synthetic")
    assert (network.n_nodes, network.n_edges) == (1000, 6000)
    assert (network.edges == generate_synthetic().edges).all()
    assert nx.attribute_assortativity_coefficient(network.to_networkx(), "group") > 0.1
    assert network.sizes[network.labels.get_loc("minority")] < 400
    assert "synthetic" in network.notes[0]


def test_campus_keeps_missing_gender_ungrouped(load_real_dataset):
    network = load_real_dataset("facebook100/Reed98")
    assert list(network.labels) == ["female", "male"]
    assert 0 < network.groups.isna().sum() < network.n_nodes / 5


def test_complete_profiles_filter_matches_unc28(tmp_path):
    profiles = np.ones((6, 7), dtype=int)
    profiles[:, 1], profiles[5, 4] = [1, 2, 1, 2, 0, 1], 0
    adjacency = sparse.csc_array(1 - np.eye(6))
    matlab.savemat(tmp_path / "campus.mat", {"A": adjacency, "local_info": profiles})
    with_ids = np.column_stack([range(1, 7), profiles])  # UNC28's file has an extra id column
    matlab.savemat(tmp_path / "unc.mat", {"A": adjacency, "local_info": with_ids})
    campus = loaders.load_complete_profiles(tmp_path / "campus.mat")
    unc28 = loaders.load_unc28(tmp_path / "unc.mat")
    assert campus.groups.to_dict() == {0: "female", 1: "male", 2: "female", 3: "male"}
    assert unc28.groups.to_dict() == {0: "male", 1: "female", 2: "male", 3: "female"}
    assert campus.edges.tolist() == unc28.edges.tolist()


def test_campus_lists_are_complete_and_nested():
    assert len([name for name in DATASETS if name.startswith("facebook100/")]) == 100
    assert set(datasets.CAMPUSES) < set(datasets.SURVEYED_CAMPUSES) < set(DATASETS)
    assert (len(datasets.CAMPUSES), len(datasets.SURVEYED_CAMPUSES)) == (29, 70)


def test_mirror_does_not_overwrite_other_file_in_cache(tmp_path, monkeypatch):
    for directory, content in ("mirror", CONTENT), ("cache", b"another file"):
        (tmp_path / directory / "sub").mkdir(parents=True)
        (tmp_path / directory / "sub/edges.txt").write_bytes(content)
    monkeypatch.setenv("ERGLIB_MIRROR", str(tmp_path / "mirror"))
    with pytest.raises(ValueError, match="edges.txt is truncated or altered"):
        retrieve_source(build_source("http://127.0.0.1"), tmp_path / "cache")
    assert (tmp_path / "cache/sub/edges.txt").read_bytes() == b"another file"
