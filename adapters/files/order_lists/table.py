"""Rows of text cells, whichever kind of file they came from."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass

from adapters.files.order_lists.headings import ENDS, field_count, is_product_heading, meaning
from controller.errors import InputError

HEADING_ROWS = 50  # the headings are looked for this far down
Row = tuple[int, list[str]]  # the line on which it starts, and its cells


@dataclass(frozen=True)
class Table:
    heading_line: int
    headings: list[str]
    rows: list[Row]

    def column(self, index: int) -> list[str]:
        """Its filled cells."""
        return [cells[index] for _, cells in self.rows if index < len(cells) and cells[index]]


def note_on(text: str, lines: list[int]) -> list[str]:
    """A sentence that names the lines, if there are any."""
    more = f" and {len(lines) - 5} more" if len(lines) > 5 else ""
    named = f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"
    return [f"{text}: {named}."] if lines else []


def clean(cell: str) -> str:
    cell = cell.replace("\u200b", "").replace("\ufeff", "").strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell  # how Excel keeps 007 as text


def heading_score(cells: list[str], product_heading: str | None) -> int:
    """How many of our columns a row names. Without the product's, or `from` and `to`, it has no headings."""
    has_ends = product_heading is None and {(meaning(cell) or ("",))[0] for cell in cells} >= set(ENDS)
    if not has_ends and not any(is_product_heading(cell, product_heading) for cell in cells):
        return 0
    return max(1, field_count(cells))


def no_headings(first_row: str, product_heading: str | None) -> InputError:
    if product_heading is not None:
        return InputError(f"has no column headed {product_heading!r}; check the spelling in --column")
    seen = f" (it begins {first_row[:80]!r})" if first_row else ""
    return InputError(
        f"has no column headed 'product'{seen}; name the column with --column product=HEADING, "
        "or start with a row such as: job,product,quantity,priority,due"
    )


def table_in_text(text: str, product_heading: str | None) -> Table:
    """The separator is the one that makes some line into headings. A title may name a column or two too."""
    best: tuple[tuple[int, int, int], str, list[str], int] | None = None
    lines = [line[:10_000] + "\n" for line in text.split("\n", HEADING_ROWS)[:HEADING_ROWS]]
    for number in range(1, len(lines) + 1):
        for separator in ",;\t|":
            # A heading that is wrapped in its cell takes several lines.
            reader = csv.reader(lines[number - 1 : number + 9], delimiter=separator, skipinitialspace=True)
            cells = [clean(cell) for cell in next(reader, [])]
            rank = (heading_score(cells, product_heading), -number, len(cells))
            if rank[0] and (best is None or rank > best[0]):
                best = rank, separator, cells, number - 1 + reader.line_num
    if best is None:
        raise no_headings(next(filter(None, map(str.strip, lines)), ""), product_heading)
    rank, separator, headings, last_line = best
    return Table(-rank[1], headings, list(_rows(text, separator, last_line, len(headings))))


def _rows(text: str, separator: str, after: int, width: int) -> Iterator[Row]:
    body = "".join(text.split("\n", after)[after:])
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True)
    line = after + 1
    try:
        for raw in reader:
            cells = [clean(cell) for cell in raw]
            if raw and "\n" in raw[-1] and raw[-1].count(separator) >= width - 1 > 0:
                raise InputError("a quotation mark is never closed; close or remove it", place=f"line {line}")
            if any(cells[width:]):
                problem = f"has {len(cells)} cells under {width} headings; quote any with {separator!r}"
                raise InputError(problem, place=f"line {line}")
            if any(cells):
                yield line, cells
            line = after + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"is not CSV ({error}); save the sheet as CSV", place=f"line {line}") from None
