"""Order lists for tests: files as planners saved them, and workbooks made to measure."""

import io
import zipfile
from datetime import datetime
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

SAVED = Path(__file__).parents[1] / "adapters/files/fixtures/orders"

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = 'xmlns="http://schemas.openxmlformats.org/package/2006/relationships"'


class Struck(str):
    """A cell whose text is struck through."""


def _cell(place, value):
    if isinstance(value, Struck):
        return f'<c r="{place}" s="2" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    if isinstance(value, datetime):
        return f'<c r="{place}" s="1"><v>{(value - datetime(1899, 12, 30)).total_seconds() / 86400}</v></c>'
    if not isinstance(value, str):
        return f'<c r="{place}"><v>{value}</v></c>'
    if value.startswith("#"):
        return f'<c r="{place}" t="e"><f>A1</f><v>{value}</v></c>'
    if value.startswith("="):
        return f'<c r="{place}"><f>{value[1:]}</f></c>'
    return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'


def _sheet(rows, merged):
    lines = (
        f'<row r="{line}">'
        + "".join(_cell(f"{chr(65 + at)}{line}", value) for at, value in enumerate(row) if value is not None)
        + "</row>"
        for line, row in enumerate(rows, 1)
    )
    merges = "".join(f'<mergeCell ref="{cells}"/>' for cells in merged)
    merges = merges and f"<mergeCells>{merges}</mergeCells>"
    return f"<worksheet {_MAIN}><sheetData>{''.join(lines)}</sheetData>{merges}</worksheet>"


def workbook(merged=(), **sheets):
    """`=A1` is a formula that was never calculated, and `#N/A` one that failed."""
    numbered = list(enumerate(sheets, 1))
    names = "".join(f'<sheet name={quoteattr(name)} sheetId="{n}" r:id="s{n}"/>' for n, name in numbered)
    links = "".join(
        f'<Relationship Id="s{n}" Type="{_LINKS}/worksheet" Target="worksheets/{n}.xml"/>'
        for n, _ in numbered
    )
    root = f'<Relationship Id="b" Type="{_LINKS}/officeDocument" Target="xl/workbook.xml"/>'
    parts = {
        "_rels/.rels": f"<Relationships {_PACKAGE}>{root}</Relationships>",
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets>{names}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships {_PACKAGE}>{links}</Relationships>",
        "xl/styles.xml": f"<styleSheet {_MAIN}><fonts><font/><font><strike/></font></fonts><cellXfs>"
        '<xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="0" fontId="1"/></cellXfs></styleSheet>',
        **{f"xl/worksheets/{n}.xml": _sheet(sheets[name], merged) for n, name in numbered},
    }
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for path, text in parts.items():
            archive.writestr(path, text)
    return data.getvalue()
