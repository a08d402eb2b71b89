"""The order list in an Excel workbook, as the same text cells that a CSV file gives."""

import io
import re
import unicodedata
import zipfile
import zlib
from datetime import date, datetime, time, timedelta
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from adapters.files.order_lists.table import HEADING_ROWS, Table, clean, heading_score, no_headings, note_on
from controller.errors import InputError

MAX_UNPACKED_BYTES = 100 * 1024 * 1024
MAX_CELLS = 5_000_000  # the library holds a sheet as a full rectangle, from A1 to its last filled cell
NO_VALUE = "#FORMULA-NOT-CALCULATED"

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PLACE = re.compile(r"([A-Z]{1,3})(\d{1,7})")
_RESAVE = "open it in a spreadsheet, and save it as .xlsx or CSV without a password"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def table_in_workbook(data: bytes, sheet: str | None, product_heading: str | None) -> tuple[Table, list[str]]:
    """The one visible sheet that has our headings, and what the user should know of the choice."""
    sheets = _Workbook(data)
    names = sheets.visible if sheet is None else [sheets.named(sheet)]
    grids = {name: sheets.grid(name) for name in names}
    tables = {name: table for name, grid in grids.items() if (table := _table(grid, product_heading))}
    filled = {name: table for name, table in tables.items() if table.rows} or dict(list(tables.items())[:1])
    if not filled:
        first = next((row for grid in grids.values() for row in grid if any(row)), [])
        raise no_headings(", ".join(filter(None, first)), product_heading)
    if len(filled) > 1:
        raise InputError(f"the sheets {_listed(list(filled))} could each be the list; name one with --sheet")
    ((name, table),) = filled.items()
    others = [other for other in sheets.paths if other != name]
    notes = [f"Read the sheet {name!r}" + (f", and left out {_listed(others)}." if others else ".")]
    if hidden := sum(line in sheets.hidden_rows[name] for line, _ in table.rows):
        notes.append(f"Rows that are hidden or filtered out are read too: {hidden} here.")
    struck = [line for line, _ in table.rows if line in sheets.struck_rows[name]]
    notes += note_on("Struck through, but read all the same unless you delete it", struck)
    return table, notes


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names))


def _table(grid: list[list[str]], product_heading: str | None) -> Table | None:
    scores = [heading_score(row, product_heading) for row in grid[:HEADING_ROWS]]
    if not any(scores):
        return None
    top = scores.index(max(scores)) + 1
    return Table(
        top, grid[top - 1], [(line, row) for line, row in enumerate(grid[top:], top + 1) if any(row)]
    )


class _Workbook:
    """The library gives the values. It shows a failed formula as an empty cell, so we look for those."""

    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineError, CalamineWorkbook

        if data.startswith(_OLD_OFFICE):
            raise InputError(f"is an old .xls workbook, or has a password; {_RESAVE}")
        self._faults = (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, DefusedXmlException)
        self.hidden_rows: dict[str, set[int]] = {}
        self.struck_rows: dict[str, set[int]] = {}
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
            if sum(entry.file_size for entry in self._zip.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError("is too large once unpacked; copy the list into a workbook of its own")
            targets = {
                link.get("Id"): link.get("Target", "") for link in self._xml("_rels/workbook.xml.rels")
            }
            sheets = self._xml("workbook.xml").findall("{*}sheets/{*}sheet")
            self._struck_styles = self._styles_that_strike()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except (*self._faults, KeyError, RuntimeError, EOFError):
            raise InputError(f"is damaged, or is no Excel workbook; {_RESAVE}") from None
        self.paths: dict[str, str] = {}
        self.visible: list[str] = []
        for sheet in sheets:
            link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)
            name, path = sheet.get("name", ""), targets.get(link, "").removeprefix("/").removeprefix("xl/")
            if not path.startswith("chartsheets/"):
                self.paths[name] = path
                self.visible += [name] if sheet.get("state", "visible") == "visible" else []

    def _xml(self, path: str) -> Element:
        root: Element = ElementTree.fromstring(self._zip.read(f"xl/{path}"))
        return root

    def _styles_that_strike(self) -> set[str]:
        if "xl/styles.xml" not in self._zip.namelist():
            return set()
        styles = self._xml("styles.xml")
        fonts = {
            str(number)
            for number, font in enumerate(styles.findall("{*}fonts/{*}font"))
            if any(mark.get("val") not in ("0", "false") for mark in font.findall("{*}strike"))
        }
        formats = enumerate(styles.findall("{*}cellXfs/{*}xf"))
        return {str(number) for number, each in formats if each.get("fontId") in fonts}

    def named(self, wanted: str) -> str:
        for name in self.paths:
            if name.casefold() == wanted.casefold():
                return name
        raise InputError(f"has no sheet {wanted!r}; use one of {_listed(list(self.paths))}")

    def grid(self, name: str) -> list[list[str]]:
        try:
            failed = self._survey(name)
            sheet = self._book.get_sheet_by_name(name)
            grid = [[_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
        except InputError:
            raise
        except (*self._faults, KeyError, ValueError, OverflowError, EOFError):
            raise InputError(f"the sheet {name!r} is damaged; {_RESAVE}") from None
        for (row, column), text in failed.items():
            grid += [[] for _ in range(row + 1 - len(grid))]
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = text
        # An order's number is often merged down over its lines.
        # A row with nothing of its own only makes the one above taller.
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            for cells in filter(any, grid[top + 1 : bottom + 1]):
                if left < min(len(cells), len(grid[top])):
                    cells[left] = grid[top][left]
        return grid

    def _survey(self, name: str) -> dict[tuple[int, int], str]:
        """Refuse a sheet that is too large, note hidden and struck rows, and give the failed formulas."""
        failed, hidden = {}, self.hidden_rows.setdefault(name, set())
        struck = self.struck_rows.setdefault(name, set())
        line = height = width = 0
        for _, row in ElementTree.iterparse(self._zip.open(f"xl/{self.paths[name]}")):
            if row.tag.rpartition("}")[2] != "row":
                continue
            line, column = int(row.get("r", line + 1)), 0
            if row.get("hidden") in ("1", "true"):
                hidden.add(line)
            for cell in row:
                place = _PLACE.fullmatch(cell.get("r", "").upper())
                column = _column_number(place[1]) if place else column + 1
                if len(cell):
                    height, width = max(height, line, int(place[2]) if place else 0), max(width, column)
                    if cell.get("s") in self._struck_styles:
                        struck.add(line)
                    if text := _failure(cell):
                        failed[line - 1, column - 1] = text
            if height * width > MAX_CELLS:
                raise InputError(
                    f"the sheet {name!r} spans over {MAX_CELLS:,} cells; delete all but the list"
                )
            row.clear()
        return failed


def _failure(cell: Element) -> str | None:
    value = cell.findtext("{*}v")
    if cell.get("t") == "e":
        return value or "#ERROR"
    return NO_VALUE if not value and cell.get("t") != "str" and cell.find("{*}f") is not None else None


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # all the digits that a spreadsheet shows
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{round(value.total_seconds())}s"
    return clean(unicodedata.normalize("NFC", str(value)))
