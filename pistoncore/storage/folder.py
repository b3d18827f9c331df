"""An output folder: one run's manifest, checkpoints and results, held by one process at a time."""

import json
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from pistoncore.errors import InputError
from pistoncore.storage.datasets import to_json
from pistoncore.storage.files import PARTIAL, check_format, write_atomically
from pistoncore.version import FORMAT_VERSION

MANIFEST, RESULT, CHECKPOINTS, LOCK = "run.json", "result.nc", "checkpoints", ".lock"
_REMEDY = "choose another --out, or replace it with --overwrite"


def _read_manifest(folder: Path) -> dict[str, Any] | None:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        checked: dict[str, Any] = {key: dict(manifest[key]) for key in ("identity", "extent")}
        checked["files"] = [Path(name).name for name in manifest["files"]]
        version = int(manifest["format_version"])
    except OSError:
        return None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is not pistonlab's; {_REMEDY}") from error
    check_format(path, version)
    return checked


def recorded_seed(folder: Path) -> int | None:
    """Return the seed of the run in ``folder``, if there is one."""
    manifest = _read_manifest(folder)
    return None if manifest is None else manifest["identity"].get("seed")


class Folder:
    """A claimed output folder.

    ``identity`` is what a later run must repeat to count as the same one. ``extent`` holds lists,
    such as the levels or a grid's values, which a later run may lengthen but not shorten.
    """

    def __init__(self, path: Path, identity: Mapping[str, Any], extent: Mapping[str, Any]) -> None:
        self.path = path
        self._identity, self._extent = json.loads(to_json([identity, extent]))
        self._manifest: dict[str, Any] = {"identity": self._identity, "extent": {}, "files": []}

    def checkpoint(self, name: str) -> Path:
        """Return the path of the checkpoint called ``name``."""
        return self.path / CHECKPOINTS / f"{name}.npz"

    def publish(self, result: bytes, draw: Callable[[], Mapping[str, bytes]]) -> None:
        """Write the result, then the files that ``draw`` makes, and remove those they outdate."""
        write_atomically(self.path / RESULT, result)
        files = draw()
        for name, content in files.items():
            write_atomically(self.path / name, content)
        for name in set(self._manifest["files"]) - files.keys():
            (self.path / name).unlink(missing_ok=True)
        self._manifest.update(extent=self._extent, files=list(files))
        self._write_manifest()

    def adopt(self, *, overwrite: bool) -> None:
        """Take over from the same run's earlier work, or from any run's if ``overwrite``."""
        try:
            earlier = _read_manifest(self.path)
        except InputError:
            if not overwrite:
                raise
            earlier = None
        if earlier is not None:
            self._manifest["files"] = earlier["files"]
        stale = [*self.path.glob(f"{CHECKPOINTS}/*.npz{PARTIAL}")]
        checkpoints = [*self.path.glob(f"{CHECKPOINTS}/*.npz")]
        if overwrite:
            stale += checkpoints
        elif earlier is not None:
            self._require_same_run(earlier)
            self._manifest["extent"] = earlier["extent"]
        elif checkpoints or (self.path / RESULT).exists():
            raise InputError(f"{self.path} holds a different run, with no {MANIFEST}; {_REMEDY}")
        for path in stale:
            path.unlink()
        (self.path / CHECKPOINTS).mkdir(exist_ok=True)
        self._write_manifest()

    def _require_same_run(self, earlier: Mapping[str, Any]) -> None:
        there, here = earlier["identity"], self._identity
        for key in ["command", *sorted(there.keys() | here.keys())]:
            if there.get(key) != here.get(key):
                raise InputError(
                    f"{self.path} holds a different run ({key} is {to_json(there.get(key))} "
                    f"there and {to_json(here.get(key))} here); {_REMEDY}"
                )
        for key, values in earlier["extent"].items():
            if lost := [value for value in values if value not in self._extent[key]]:
                raise InputError(
                    f"{self.path} holds a different run (its {key} include {lost[0]}, "
                    f"which this one would drop); {_REMEDY}"
                )

    def _write_manifest(self) -> None:
        manifest = {"format_version": FORMAT_VERSION, **self._manifest}
        write_atomically(self.path / MANIFEST, (json.dumps(manifest, indent=1) + "\n").encode())


def require_writable(path: Path) -> None:
    """Create the folder ``path`` if need be, and refuse it unless a file can be written there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except FileExistsError as error:
        raise InputError(f"cannot write to {path}: it is a file, not a folder") from error
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from error


@contextmanager
def claim(
    path: Path, identity: Mapping[str, Any], extent: Mapping[str, Any], *, overwrite: bool
) -> Iterator[Folder]:
    """Lock ``path`` for one run. The system drops the lock if the process dies."""
    require_writable(path)
    lock: BaseFileLock = FileLock(path / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout as error:
        raise InputError(
            f"{path} is in use by another process; wait for it, or choose another --out"
        ) from error
    try:
        folder = Folder(path, identity, extent)
        folder.adopt(overwrite=overwrite)
        yield folder
    finally:
        lock.release()
