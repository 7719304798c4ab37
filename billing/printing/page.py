"""An A4 page that is written from the top down, and carries on to the next."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import IO, Any, NamedTuple, cast

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas

from backoffice.fonts import FONT, load_font

WIDTH, HEIGHT = A4
LEFT, RIGHT, TOP, BOTTOM = 50, WIDTH - 50, HEIGHT - 56, 62
INK, SOFT, RULE, TINT = "#1b2533", "#566375", "#b9c3cf", "#edf2f8"
PADDING = 5
# Binary streams are smaller, and quicker to write.
rl_config.useA85 = 0


class Column(NamedTuple):
    heading: str
    # A share of the table's width.
    weight: int
    is_number: bool = False


class Page:
    def __init__(self, out: IO[bytes], *, title: str, footer: str, watermark: str = "") -> None:
        self.font = load_font()
        # Invariant: the same document always gives the same bytes.
        self.canvas = Canvas(out, pagesize=A4, invariant=True, initialFontName=cast(Any, FONT), lang="ja")
        self.canvas.setTitle(title)
        self.footer, self.watermark, self.y = footer, watermark, TOP
        self._begin()

    def text(self, x: float, y: float, text: str, size: float = 9, *, align: str = "left", colour: str = INK) -> None:
        self.canvas.setFont(FONT, size)
        self.canvas.setFillColor(colour)
        self.canvas.drawString(
            x - self.font.stringWidth(text, size) * {"left": 0, "centre": 0.5, "right": 1}[align], y, text
        )

    def block(self, x: float, y: float, width: float, text: str, size: float = 9, colour: str = INK) -> float:
        """Wrapped text whose top is at `y`. Returns its bottom."""
        for line in self.wrapped(text, width, size):
            y -= size * 1.5
            self.text(x, y + size * 0.4, line, size, colour=colour)
        return y

    def paragraph(self, text: str, size: float = 9, colour: str = INK) -> None:
        for line in self.wrapped(text, RIGHT - LEFT, size):
            self.need(size * 1.5)
            self.y = self.block(LEFT, self.y, RIGHT - LEFT + size, line, size, colour)

    def heading(self, text: str) -> None:
        self.need(70)
        self.y -= 14
        self.paragraph(text, 9.5)
        self.y -= 2

    def rule(self, y: float, left: float = LEFT, right: float = RIGHT, *, is_strong: bool = False) -> None:
        self.canvas.setStrokeColor(INK if is_strong else RULE)
        self.canvas.setLineWidth(0.9 if is_strong else 0.4)
        self.canvas.line(left, y, right, y)

    def shade(self, left: float, top: float, right: float, height: float) -> None:
        self.canvas.setFillColor(TINT)
        self.canvas.rect(left, top - height, right - left, height, stroke=0, fill=1)

    def table(
        self, columns: Sequence[Column], rows: Iterable[Sequence[str]], *, left: float = LEFT, shades_last: bool = False
    ) -> None:
        whole = sum(column.weight for column in columns)
        edges = [left + (RIGHT - left) * part / whole for part in accumulate((c.weight for c in columns), initial=0)]
        headings, rows = [column.heading for column in columns], list(rows)
        self.need(40 if any(headings) else 20 * len(rows))
        if any(headings):
            self._row(columns, edges, headings, is_shaded=True)
        for position, row in enumerate(rows, 1):
            if self.need(20 * max(cell.count("\n") + 1 for cell in row) + 20) and any(headings):
                self._row(columns, edges, headings, is_shaded=True)
            self._row(columns, edges, row, is_shaded=shades_last and position == len(rows))

    def need(self, height: float) -> bool:
        """Start a new page unless there is this much room, and say whether it did."""
        if self.y - height >= BOTTOM:
            return False
        self.canvas.showPage()
        self._begin()
        return True

    def wrapped(self, text: str, width: float, size: float) -> list[str]:
        lines = []
        for paragraph in text.splitlines():
            line, used = "", 0.0
            for character in paragraph:
                step = self.font.stringWidth(character, size)
                # A line does not begin with a closing mark.
                if used + step > width and character not in "、。）":
                    lines.append(line)
                    line, used = "", 0.0
                line, used = line + character, used + step
            lines.append(line)
        return lines

    def finish(self) -> None:
        self.canvas.save()

    def _begin(self) -> None:
        self.y = TOP
        if self.watermark:
            self.text(WIDTH / 2, HEIGHT / 2 - 120, self.watermark, 96, align="centre", colour="#f3e3e3")
        self.text(LEFT, 36, self.footer, 7.5, colour=SOFT)
        self.text(RIGHT, 36, f"{self.canvas.getPageNumber()}", 7.5, align="right", colour=SOFT)

    def _row(self, columns: Sequence[Column], edges: Sequence[float], cells: Sequence[str], *, is_shaded: bool) -> None:
        size, spans = 8.5, list(pairwise(edges))
        lines = [
            [cell] if column.is_number else self.wrapped(cell, right - left - 2 * PADDING, size)
            for column, cell, (left, right) in zip(columns, cells, spans, strict=True)
        ]
        height = max(1, *map(len, lines)) * 12 + 7
        if is_shaded:
            self.shade(edges[0], self.y, RIGHT, height)
        for column, cell_lines, (left, right) in zip(columns, lines, spans, strict=True):
            for at, line in enumerate(cell_lines):
                y = self.y - 12.5 - 12 * at
                if column.is_number:
                    # A figure shrinks to fit. It is never wrapped or cut.
                    fitted = min(size, size * (right - left - PADDING) / max(1, self.font.stringWidth(line, size)))
                    self.text(right - PADDING, y, line, fitted, align="right")
                else:
                    self.text(left + PADDING, y, line, size, colour=SOFT if at and "\n" in cells[0] else INK)
        self.y -= height
        self.rule(self.y, edges[0])
