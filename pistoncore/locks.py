"""Find out whether a file system has locks that the system drops when their holder dies."""

import sys
import tempfile
from pathlib import Path


def system_locks_work(folder: Path) -> bool:
    """Return whether a file in ``folder`` can be locked. On NFS and Lustre it often cannot.

    We ask for ourselves, since each version of filelock reports the lack in another way.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
