"""Time ``pistonlab derive`` in a new process: python -m benchmarks.derive."""

import subprocess
import sys
import tempfile
import time

ORDERS = (2, 6)


def main() -> None:
    """Print a Markdown table."""
    print("| order | seconds |\n|---|---|")
    for order in ORDERS:
        with tempfile.TemporaryDirectory() as out:
            command = [
                sys.executable,
                "-m",
                "pistonlab",
                "derive",
                f"--order={order}",
                "--out",
                out,
            ]
            began = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            print(f"| {order} | {time.perf_counter() - began:.1f} |")


if __name__ == "__main__":
    main()
