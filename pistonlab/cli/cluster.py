"""A Dask scheduler as a ``concurrent.futures.Executor``."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress

from pistoncore.errors import InputError
from pistoncore.validation import shown

_CONNECT_SECONDS = 10


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Connect to the scheduler at ``address``. Dask runs a lost task again on another worker."""
    from distributed import Client

    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"scheduler must be an address such as tcp://host:8786, not {shown(address)}"
        )
    # These log a traceback for each task of a lost cluster, which the run reports in one line.
    for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    try:
        yield client.get_executor(pure=False)
    finally:
        with suppress(OSError):
            client.close()
