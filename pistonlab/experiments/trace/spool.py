"""Where a level's samples go as they come: replicas × times × columns, in memory or in a file."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pistoncore.errors import InputError, StorageError
from pistoncore.model.chain import Floats

# The bytes that are in memory at once, on the way to or from a file.
BLOCK_BYTES = 2**23
_NUMBER = np.dtype("<f8")


class Spool:
    """Samples in memory."""

    def __init__(self, shape: tuple[int, int, int]) -> None:
        self.array = np.empty(shape)

    def write(self, replica: int, first: int, rows: Floats) -> None:
        """Store ``rows`` from time index ``first`` on."""
        self.array[replica, first : first + len(rows)] = rows


class FileSpool:
    """Samples in a file of little-endian doubles, whose checksums the checkpoint holds."""

    def __init__(self, shape: tuple[int, int, int], path: Path) -> None:
        (_, self.times, self.columns), self.path = shape, path

    @contextmanager
    def _opened(self) -> Iterator[int]:
        try:
            descriptor = os.open(
                self.path, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666
            )
            try:
                yield descriptor
            finally:
                os.close(descriptor)
        except OSError as error:
            raise StorageError(
                f"cannot write {self.path}: {error.strerror}. Mend that and run the same command "
                "to go on"
            ) from error

    def _offset(self, replica: int, first: int) -> int:
        return _NUMBER.itemsize * self.columns * (replica * self.times + first)

    def write(self, replica: int, first: int, rows: Floats) -> None:
        """Store ``rows`` from time index ``first`` on."""
        with self._opened() as descriptor, open(descriptor, "r+b", closefd=False) as file:
            file.seek(self._offset(replica, first))
            file.write(rows.astype(_NUMBER, copy=False).data)

    def sync(self) -> None:
        """Make what was written survive a crash."""
        with self._opened() as descriptor:
            os.fsync(descriptor)

    def read(self, replica: int, count: int, crc: int) -> Iterator[tuple[int, Floats]]:
        """Yield a replica's first ``count`` rows in blocks, and then verify them."""
        found, block = 0, max(1, BLOCK_BYTES // (_NUMBER.itemsize * self.columns))
        with self._opened() as descriptor, open(descriptor, "rb", closefd=False) as file:
            file.seek(self._offset(replica, 0))
            for first in range(0, count, block):
                rows = np.zeros((min(block, count - first), self.columns), _NUMBER)
                file.readinto(rows.data)
                found = checksum(rows, found)
                yield first, rows
        if found != crc:
            raise InputError(
                f"the samples in {self.path} are damaged or missing; delete "
                f"{self.path.with_suffix('.npz')} to redo that level, or use --overwrite"
            )


def checksum(rows: Floats, before: int) -> int:
    """Return the CRC-32 of all rows so far, given that of those ``before``."""
    return zlib.crc32(rows.astype(_NUMBER, copy=False).data, before)
