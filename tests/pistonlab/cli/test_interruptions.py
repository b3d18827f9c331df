"""Real processes, really killed."""

import signal
import subprocess
import sys

import pytest
import xarray as xr
from lab_support import command, launch, wait_for

# A checkpoint after every turn, so that a short run has some to be killed between.
EAGER = (
    "from pistoncore.scheduling import backlog;"
    "backlog.CHECKPOINT_SECONDS = 0.1; backlog._SAVING_SHARE = 1;"
    "from pistonlab.cli import main; main()"
)
RUN = "compare --pistons 2 --levels md --duration 8000 --replicas 2 --seed 4 --workers 1 --out"


def test_a_run_stopped_by_each_signal_in_turn_ends_as_an_unbroken_one(capsys, tmp_path):
    out = tmp_path / "broken"

    def saved():
        return [path.stat().st_mtime_ns for path in out.glob("checkpoints/*.npz")]

    for number, status in ((signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)):
        before = saved()
        process = subprocess.Popen(
            [sys.executable, "-c", EAGER, *RUN.split(), out],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        wait_for(lambda before=before: saved() != before, process)
        assert "in use by another process" in command(capsys, RUN, out).err
        process.send_signal(number)
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == status
        assert not (out / "result.nc").exists()
    assert command(capsys, RUN, out).status == command(capsys, RUN, tmp_path / "whole").status == 0
    resumed, whole = (
        xr.load_dataset(tmp_path / name / "result.nc") for name in ("broken", "whole")
    )
    xr.testing.assert_identical(resumed, whole)


@pytest.fixture
def cluster(tmp_path):
    """A Dask scheduler and two worker processes, on loopback."""
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **loopback) as hub:
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", hub.scheduler_address]
        worker += ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads", "1"]
        worker += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path]
        workers = {
            name: subprocess.Popen([*worker, "--name", name], stderr=subprocess.DEVNULL)
            for name in ("victim", "survivor")
        }
        try:
            wait_for(lambda: len(hub.scheduler.workers) == 2, workers["victim"])
            yield hub, workers["victim"]
        finally:
            for process in workers.values():
                process.kill()
                process.wait()


def test_a_sweep_on_dask_survives_the_death_of_a_worker(capsys, tmp_path, cluster):
    hub, victim = cluster
    line = "sweep --vary right=20,25,30,35,40,45 --levels md --duration 200 --seed 2 --out"
    process = launch(line, tmp_path / "dask", "--scheduler", hub.scheduler_address)
    (doomed,) = (state for state in hub.scheduler.workers.values() if state.name == "victim")
    wait_for(lambda: doomed.processing and any(tmp_path.glob("dask/checkpoints/*.npz")), process)
    victim.kill()
    _, err = process.communicate()
    assert process.returncode == 0, err
    assert len(hub.scheduler.workers) == 1
    assert command(capsys, line, tmp_path / "local").status == 0
    remote, local = (xr.load_dataset(tmp_path / name / "result.nc") for name in ("dask", "local"))
    xr.testing.assert_identical(remote, local)
