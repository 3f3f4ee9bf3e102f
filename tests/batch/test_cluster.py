"""A real scheduler and two workers on loopback."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from shinbo_cli.batch import cluster
from tests.batch.plant import MACHINE, PATIENCE_S, fill, lines, run, start, until

distributed = pytest.importorskip("distributed")


@pytest.fixture
def dask(tmp_path):
    """Yield the address and the processes, the scheduler's first. They run in another folder."""
    (home := tmp_path / "cluster").mkdir()
    contact = home / "scheduler.json"
    common = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    worker = "worker", "--nthreads", "1", "--no-nanny", "--local-directory", home
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *common, "--scheduler-file", contact],
            cwd=home,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        for words in (("scheduler", "--port", "0"), worker, worker)
    ]
    try:
        until(lambda: contact.exists() and contact.read_text().strip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, PATIENCE_S)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_results_equal_the_local_ones_through_a_killed_worker(dask, tmp_path):
    address, (scheduler, worker, _) = dask
    fill(tmp_path / "in", 16)
    (tmp_path / "in/bad.wav").write_bytes(b"RIFF")
    words = "analyze", "in", *MACHINE, "--quiet"
    remote = start(*words, "--scheduler", address, cwd=tmp_path)
    early = "".join(remote.stdout.readline() for _ in range(6))
    worker.kill()
    printed, complaints = lines(early + remote.stdout.read()), remote.stderr.read()
    assert len(list(tmp_path.glob("shinbo-results/*.shinbo.h5"))) == 16
    local = run(*words, cwd=tmp_path)
    assert printed == lines(local.stdout)
    assert (remote.wait(), complaints) == (1, local.stderr)

    orphan = start(*words, "--scheduler", address, cwd=tmp_path)
    orphan.stdout.readline()
    scheduler.kill()
    _, complaints = orphan.communicate(timeout=PATIENCE_S)
    assert orphan.returncode == 1
    assert (
        complaints == f"error: {address}: the Dask scheduler was lost; restart it and run again\n"
    )


def test_no_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    fill(Path("in"), 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and does not listen
        result = cli("analyze", "in", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert result.exit_code == 1
    assert "no Dask scheduler answers" in result.stderr
