"""Text in any encoding, as UTF-8 with one kind of line ending."""

import codecs
import re
from itertools import pairwise

import charset_normalizer

from pricing_core.errors import DataError
from pricing_core.messages import Line
from pricing_core.notices import Notice, about_place

CODE_PAGES = {
    "cp1252": "Windows Western",
    "cp1250": "Windows Central European",
    "cp1251": "Windows Cyrillic",
    "cp1253": "Windows Greek",
    "cp1254": "Windows Turkish",
    "cp1255": "Windows Hebrew",
    "cp1256": "Windows Arabic",
    "cp1257": "Windows Baltic",
    "cp932": "Windows Japanese",
    "gbk": "Windows Simplified Chinese",
    "cp950": "Windows Traditional Chinese",
    "cp949": "Windows Korean",
    "cp850": "DOS Western",
    "mac_roman": "Macintosh Western",
}

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NEAR_WESTERN = {"cp1254": "çğ\u0131İöşüâîû₺€\xa0", "cp1250": "áäčćďđéěíľňóôřšťúůýž€\xa0"}
_SAMPLE_BYTES = 200_000
_BEYOND_ASCII = re.compile(rb"[\x80-\xff]")
#: Read as Western, other alphabets give runs of accented letters, or signs in the middle of words.
_NOT_WESTERN = re.compile(
    "[À-ÿ¡-¿]{4}|\ufffd|[^\\W\\d][¡£¥¯³¹¼¾¿\u201a„†‡\u02c6‰Ÿ][^\\W\\d]|\\b[£¥¯][^\\W\\d]{2}|[a-z]Ž"
)
#: What fixed-width exports leave at the end of a cell.
_PADDING = re.compile(rb'(?<!\x00)\x00{1,255}(?=[,;|\t"\n])')
_BINARY = "The file holds binary data, not a table. Save it as CSV, Excel or Parquet."


def as_utf8(raw: bytes, encoding: str | None) -> tuple[bytes, str, list[Notice]]:
    """The text, the encoding that it was in, and a notice if that was a guess."""
    encoding = encoding or _marked(raw)
    text, notices = None, list[Notice]()
    if encoding is None:
        encoding = "utf-8"
        if not (raw.isascii() or _is_utf8(raw)):
            text, encoding, notices = _guessed(raw)
    elif encoding == "utf-8-sig" and not _is_utf8(raw):
        text, notices = _mended_utf8(raw)
    else:
        text = decoded(raw, encoding)
    data = (raw if text is None else text.lstrip("\ufeff").encode(errors="replace")).rstrip(b"\x1a\x00")
    if b"\r" in data:
        data = re.sub(rb"\r+\n", b"\n", data) if b"\r\r" in data else data.replace(b"\r\n", b"\n")
        data = data.replace(b"\r", b"\n")
    if b"\x00" in data and b"\x00" in (data := _PADDING.sub(b"", data)):
        raise DataError(_BINARY)
    return data, encoding, notices


def decoded(raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeError:
        raise DataError(f"The file is not text in {encoding}. Choose the encoding (--encoding).") from None
    except (LookupError, ValueError):
        raise DataError(f"'{encoding}' is not an encoding. Try utf-8, utf-16, cp1252 or cp1250.") from None


def _marked(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    start = raw[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guessed(raw: bytes) -> tuple[str, str, list[Notice]]:
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", raw[:2000])) > len(raw[:2000]) / 20:
        raise DataError(_BINARY)
    first = _BEYOND_ASCII.search(raw)
    start = max(first.start() - 40, 0) if first else 0
    cells = re.split(rb'[,;\t"\r\n]', raw[start : start + _SAMPLE_BYTES])
    sample = b" ".join(
        dict.fromkeys(cell for cell in cells[: -1 if len(raw) > _SAMPLE_BYTES else None] if not cell.isascii())
    )
    as_if_utf8 = sample.decode(errors="replace")
    # In a code page, bytes seldom happen to spell an accented Latin letter of UTF-8.
    if len(re.findall("[A-Za-z][À-ž]|[À-ž][a-z]", as_if_utf8)) >= as_if_utf8.count("\ufffd") / 4 > 0 or _is_utf8(
        sample
    ):
        text, notices = _mended_utf8(raw)
        return text, "utf-8", notices
    encoding = _code_page(sample)
    treatment = f"Read as {CODE_PAGES[encoding]} ({encoding}). If letters look wrong, choose another (--encoding)."
    notice = Notice(code="code_page", problem="The file is not UTF-8", treatment=treatment, facts=(encoding,))
    return decoded(raw, encoding), encoding, [notice]


def _code_page(sample: bytes) -> str:
    """Western unless that gives nonsense: on a few place names, detectors often prefer a rarer page."""
    western = sample.decode("cp1252", errors="replace")
    if re.search("[ýþðšžÝÞÐŽ]", western):  # rare in the West, but common in pages that share most of its letters
        for page, alphabet in _NEAR_WESTERN.items():
            text = sample.decode(page, errors="replace")
            if text != western and all(letter.isascii() or letter in alphabet + alphabet.upper() for letter in text):
                return page
    if re.search(r"£ ?\d", western) and "\ufffd" not in western:
        return "cp1252"
    words = western.split()
    odd = [word for word in words if _NOT_WESTERN.search(word)]
    if len(odd) <= len(words) / 20 and "\ufffd" not in "".join(odd):
        return "cp1252"
    matches = charset_normalizer.from_bytes(sample, cp_isolation=list(CODE_PAGES)[1:], preemptive_behaviour=False)
    fitting = [page for match in matches for page in CODE_PAGES if page in match.could_be_from_charset]
    # Nearly any bytes can be read as half-width Japanese, so that reading comes last.
    fitting.sort(key=lambda page: bool(re.search("[\uff61-\uff9f]", sample.decode(page, errors="replace"))))
    if sum(byte > 127 for byte in sample) < len(sample) / 2:  # Latin letters with some accents
        fitting = [page for page in ("cp1250", "cp850", "mac_roman") if _spells_words(sample, page)] or fitting
    return fitting[0] if fitting else "cp1252"


def _spells_words(sample: bytes, page: str) -> bool:
    text = sample.decode(page, errors="replace")
    return all(letter.isascii() or letter.isalpha() or letter in "€£–’°\xa0" for letter in text) and not any(
        before.islower() and letter.isupper() and not letter.isascii() for before, letter in pairwise(text)
    )


def _mended_utf8(raw: bytes) -> tuple[str, list[Notice]]:
    """UTF-8 into which some Western text was pasted, as when two exports are joined."""
    text = raw.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    first = stray.search(text)
    line = text.count("\n", 0, first.start() if first else 0) + 1
    message = ("The file is UTF-8, but some letters are not, first on line ", Line(line))
    notice = about_place("code_page", *message, treatment="Those are read as Windows Western (cp1252).")
    return stray.sub(lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252", "replace"), text), [notice]
