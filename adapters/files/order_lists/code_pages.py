"""Finds the encoding of a list that is not Unicode.

A statistical detector needs pages of text, and a list may have three accented letters. So the evidence is
first whether known headings and products appear, and then whether the text looks like Western or Chinese
writing. The detector only suggests a name when neither settles it.
"""

import re
from collections.abc import Collection

from adapters.files.order_lists.headings import field_count
from adapters.text import decode, is_unicode
from controller.errors import InputError

_NAMES = {
    "cp1252": "Windows-1252",
    "gb18030": "GBK",
    "cp1250": "Windows-1250",
    "cp1251": "Windows-1251",
    "cp950": "Big5",
    "cp932": "Shift JIS",
    "cp949": "EUC-KR",
    "cp850": "DOS 850",
    "mac_roman": "Mac Roman",
}
_SAMPLE = 200_000  # characters that are judged
_FOREIGN = re.compile(r"[^\x00-\x7f]+")
_WESTERN_LETTERS = re.compile("[À-ÖØ-öø-ÿŒœŠšŽž’´]{1,3}")
_WESTERN_SIGNS = re.compile("[€£°±²³µ×½¼¾§©®«»„“”‚‘’–—…•·ºª¿¡\u00a0Øø]{1,2}")
_LAST_COMMON_HANZI, _LAST_HANGUL = 0xD7, 0xC8  # as first bytes of a pair


def text_of(data: bytes, encoding: str | None, products: Collection[str]) -> tuple[str, str | None]:
    """The text, and the name of the encoding if it had to be found."""
    if encoding is not None or is_unicode(data):
        return decode(data, "", encoding, fix="check --encoding"), None
    readings = {}
    for codec in _NAMES:
        try:
            readings[codec] = decode(data, "", codec)
        except InputError:
            continue
    known = {codec: _known_words(text[:_SAMPLE], products) for codec, text in readings.items()}
    most = max(known.values(), default=0)
    best = [codec for codec in readings if known[codec] == most]
    fitting = [codec for codec in best if _looks_right(codec, readings[codec][:_SAMPLE])]
    # A file that is UTF-8 but for a few bytes would pass for a code page, with its accents garbled.
    mixed = not most and len(_FOREIGN.findall(data.decode("utf-8", "ignore"))) > 2 and fitting == ["cp1252"]
    if not mixed and (most or len(fitting) == 1):
        codec = (fitting or best)[0]
        return readings[codec], _NAMES[codec]
    raise _undecided(data)


def _known_words(text: str, products: Collection[str]) -> int:
    cells = {cell.strip(' "') for cell in re.split("[,;\t|\n]", text) if not cell.isascii()}
    return field_count([cell for cell in cells if len(cell) < 40]) + len(cells.intersection(products))


def _looks_right(codec: str, text: str) -> bool:
    if codec == "cp1252":
        return all(_is_western(text, run) for run in _FOREIGN.finditer(text))
    if codec != "gb18030":
        return False
    pairs = [sign.encode(codec) for sign in set(text) if not sign.isascii()]
    common = [pair for pair in pairs if len(pair) == 2 and min(pair) > 0xA0 and pair[0] <= _LAST_COMMON_HANZI]
    may_be_korean = len(pairs) >= 8 and all(pair[0] <= _LAST_HANGUL for pair in pairs)
    return len(common) >= 0.7 * len(pairs) and not may_be_korean


def _is_western(text: str, run: re.Match[str]) -> bool:
    """Accented letters stand in a word with plain ones, and signs do not stand inside a word."""
    before, after = text[max(0, run.start() - 1) : run.start()], text[run.end() : run.end() + 1]
    if _WESTERN_LETTERS.fullmatch(run[0].strip("„“”«»\u00a0")):
        return before.isalpha() or after.isalpha() or len(run[0]) == 1
    return bool(_WESTERN_SIGNS.fullmatch(run[0])) and not (before.isalpha() and after.isalpha())


def _undecided(data: bytes) -> InputError:
    from charset_normalizer import from_bytes

    first = next(index for index, byte in enumerate(data) if byte > 0x7F)
    guess = from_bytes(data, cp_isolation=list(_NAMES)).best()
    line = data.count(b"\n", 0, first) + 1
    return InputError(
        "is not UTF-8, and its encoding cannot be told for sure; name it, as in "
        f"--encoding {guess.encoding if guess else 'cp1252'}, or save the list as .xlsx",
        place=f"line {line}",
    )
