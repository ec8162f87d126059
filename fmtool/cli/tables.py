"""Tables that never break a word, and so never a number, however narrow the terminal."""

from __future__ import annotations

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

_INDENT = "  "


class WholeWordTable(Table):
    """Cells wrap between words. Where even that is too wide, each row becomes a paragraph."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        cells = [[str(text) for text in (c.header, *c.cells)] for c in self.columns]
        gaps = (len(cells) - 1) * (self.padding[1] + (self.box is not None))
        widths = _fitted(cells, options.max_width - gaps)
        if widths is None:
            yield from self._paragraphs(cells, options.max_width)
            return
        for column, width in zip(self.columns, widths, strict=True):
            column.width = width
        yield from super().__rich_console__(console, options)

    def _paragraphs(self, cells: list[list[str]], width: int) -> RenderResult:
        headers, *rows = zip(*cells, strict=True)
        for title, *rest in rows:
            yield Text(title, "bold")
            pairs = zip(headers[1:], rest, strict=True)
            facts = [f"{header}: {text}" if header else text for header, text in pairs if text]
            for line in _packed(facts, width - len(_INDENT)):
                yield Text(_INDENT + line)


def _fitted(cells: list[list[str]], room: int) -> list[int] | None:
    """The width of each column, or None if their longest words alone take more than `room`."""
    widths = [max(1, *map(cell_len, column)) for column in cells]
    least = [max(map(cell_len, " ".join(column).split()), default=1) for column in cells]
    if sum(least) > room:
        return None
    while sum(widths) > room:
        widths[max(range(len(cells)), key=lambda index: widths[index] - least[index])] -= 1
    return widths


def _packed(facts: list[str], width: int) -> list[str]:
    """Lines that hold as many whole facts as fit. A fact longer than a line parts at words."""
    lines: list[str] = []
    for fact in [*(fact + ";" for fact in facts[:-1]), *facts[-1:]]:
        for piece in [fact] if cell_len(fact) <= width else fact.split():
            if lines and cell_len(f"{lines[-1]} {piece}") <= width:
                lines[-1] += " " + piece
            else:
                lines.append(piece)
    return lines
