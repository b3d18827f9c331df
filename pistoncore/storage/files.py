"""The bytes of results and checkpoints, and a write that cannot harm the file it replaces."""

import contextlib
import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pistoncore.errors import InputError, StorageError
from pistoncore.storage.datasets import to_json
from pistoncore.version import FORMAT_VERSION, VERSION

PARTIAL = ".partial"


class Checkpoint(NamedTuple):
    """A run's progress, as JSON values and named numeric arrays."""

    record: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    def below(self, prefix: str) -> dict[str, NDArray[Any]]:
        """Return the arrays whose names start with ``prefix``, without it."""
        return {k.removeprefix(prefix): v for k, v in self.arrays.items() if k.startswith(prefix)}


def prefixed(prefix: str, arrays: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Return ``arrays`` under names that :meth:`Checkpoint.below` undoes."""
    return {prefix + name: array for name, array in arrays.items()}


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside ``path`` and rename, so that it is whole, old or new, whatever happens."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise StorageError(
            f"cannot write {path}: {error.strerror}. Earlier files are unharmed; "
            "mend that and run the same command to go on"
        ) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def check_format(path: Path, version: Any) -> None:
    """Refuse a file that a later release wrote."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade pistonlab"
        )


def to_netcdf(result: xr.Dataset) -> bytes:
    """Return ``result`` as netCDF-4, built in memory because HDF5 copes badly with a full disk."""
    return bytes(result.to_netcdf(engine="h5netcdf"))


def from_netcdf(content: bytes) -> xr.Dataset:
    """Undo :func:`to_netcdf`."""
    loaded = xr.load_dataset(io.BytesIO(content), engine="h5netcdf", decode_timedelta=False)
    # The encoding remembers each text's width, and would cut longer ones that are joined to it.
    return loaded.drop_encoding()


def read_result(path: Path) -> xr.Dataset:
    """Load the result at ``path``, or say why it is not one."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    try:
        result = from_netcdf(content)
    except Exception as error:  # HDF5 reports damage through many types
        raise InputError(f"{path} is damaged, or is not a netCDF-4 file") from error
    if not {"format_version", "command"} <= result.attrs.keys():
        raise InputError(f"{path} is a netCDF file, but not a pistonlab result")
    check_format(path, result.attrs["format_version"])
    return result


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    """Store ``checkpoint`` as an .npz archive, whose members carry their own checksums."""
    record = {**checkpoint.record, "format_version": FORMAT_VERSION, "version": VERSION}
    record["arrays"] = sorted(checkpoint.arrays)
    arrays: dict[str, Any] = {"record": np.frombuffer(to_json(record).encode(), np.uint8)}
    arrays |= checkpoint.arrays
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write_atomically(path, buffer.getvalue())


def read_checkpoint(path: Path) -> Checkpoint:
    """Load and verify the checkpoint at ``path``."""
    try:
        with zipfile.ZipFile(path) as archive:

            def member(name: str) -> NDArray[Any]:
                # Reading a member whole verifies its checksum before numpy trusts its header.
                return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)

            record = json.loads(member("record").tobytes())
            arrays = {name: member(name) for name in record["arrays"]}
    except Exception as error:  # zipfile reports damage through many types
        raise InputError(
            f"the checkpoint {path} is damaged ({error}); delete that file to redo its part of "
            "the run, or start afresh with --overwrite"
        ) from error
    check_format(path, record["format_version"])
    return Checkpoint(record, arrays)
