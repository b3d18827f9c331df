"""A table of text, which can be laid out for a terminal or as HTML."""

import html
import math
from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from pistoncore.errors import printable

WIDTH = 100
_GAP = "  "


class Table:
    """Columns under a ``header``, of which the first ``labels`` name the rows."""

    def __init__(
        self, header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1
    ) -> None:
        self.rows = [[printable(cell) for cell in row] for row in (header, *rows)]
        self.labels = labels

    def __str__(self) -> str:
        """Return aligned columns. Those that do not fit go below, under the same labels."""
        widths = [max(map(cell_len, column)) for column in zip(*self.rows, strict=True)]

        def line(row: list[str], columns: range) -> str:
            padded = [cell + " " * (widths[k] - cell_len(cell)) for k, cell in enumerate(row)]
            values = [" " * (widths[k] - cell_len(row[k])) + row[k] for k in columns]
            return _GAP.join([*padded[: self.labels], *values]).rstrip()

        blocks = self._blocks(widths)
        return "\n\n".join("\n".join(line(row, block) for row in self.rows) for block in blocks)

    def _blocks(self, widths: list[int]) -> list[range]:
        """Share the columns evenly among the fewest blocks that fit the page."""
        columns = range(self.labels, len(widths))
        room = WIDTH - len(_GAP) * (self.labels - 1) - sum(widths[: self.labels])
        blocks = [columns]
        for count in range(1, len(columns) + 1):
            size = math.ceil(len(columns) / count)
            blocks = [columns[k : k + size] for k in range(0, len(columns), size)]
            if all(sum(len(_GAP) + widths[k] for k in block) <= room for block in blocks):
                break
        return blocks

    def html(self) -> str:
        """Return a ``<table>``."""

        def line(row: list[str], tag: str) -> str:
            sides = ("left" if k < self.labels else "right" for k in range(len(row)))
            cells = (
                f'<{tag} style="text-align: {side}">{html.escape(cell.strip())}</{tag}>'
                for cell, side in zip(row, sides, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        header, *rows = self.rows
        body = "\n".join(line(row, "td") for row in rows)
        return f"<table>\n<thead>{line(header, 'th')}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
