import errno
import json
import os
import socket
import subprocess
import time

import pytest

from pistoncore import locks
from pistoncore.storage.folder import claim
from pistonlab import InputError

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def without_flock(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)


def use(folder):
    return claim(folder, {}, {}, overwrite=False)


def test_a_folder_without_flock_serves_one_process_at_a_time(tmp_path, without_flock):
    for _ in range(2):
        with use(tmp_path), pytest.raises(InputError, match="in use"), use(tmp_path):
            pass


def test_the_lease_of_a_dead_process_is_taken_over_at_once(tmp_path, without_flock):
    with subprocess.Popen(["true"]) as dead:
        pass
    (tmp_path / ".lock.lease").write_text(json.dumps([socket.gethostname(), dead.pid]))
    with use(tmp_path):
        assert json.loads((tmp_path / ".lock.lease").read_text())[1] == os.getpid()


@pytest.mark.parametrize("content", ['["node7", 1]', ""])
def test_another_machines_lease_holds_until_its_heartbeat_stops(tmp_path, content):
    lease = tmp_path / ".lock.lease"
    lease.write_text(content)
    with pytest.raises(InputError, match=r"in use.*s more"), use(tmp_path):
        pass
    os.utime(lease, (0, time.time() - locks.LEASE_SECONDS - 1))
    with use(tmp_path):
        assert not lease.exists()


def test_a_holder_keeps_its_lease_fresh(tmp_path, without_flock, monkeypatch):
    monkeypatch.setattr(locks, "HEARTBEAT_SECONDS", 0.01)
    with use(tmp_path):
        os.utime(lease := tmp_path / ".lock.lease", (0, 0))
        deadline = time.monotonic() + 30
        while lease.stat().st_mtime == 0:
            assert time.monotonic() < deadline
            time.sleep(0.01)
