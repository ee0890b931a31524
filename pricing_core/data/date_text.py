"""One date as people and programs write it, and what it means in each order of day, month and year."""

import datetime
import re
import unicodedata
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

#: What a text means in each of `ORDERS`, or None where it cannot be read in that order.
Meanings = tuple[datetime.date | None, ...]

#: A two-digit year below this is in the 2000s, and any other in the 1900s.
CENTURY_PIVOT = 50

#: A time of day with its zone. Written for both Python's and Arrow's regular expressions, on lower case.
TIME = (
    r"(?:t|:|,?\s+(?:at |um |à |kl\.? )?)"
    r"(?:\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?|\d{1,2}\.\d{2}\.\d{2}$)"
    r"(?:\s*[ap]\.? ?m\.?)?(?:\s*(?:z|utc|gmt|bst|[cew]es?t|[ecmp][sd]t|uhr)\b)?(?:\s*[+-]\d{2}(?::?\d{2})?)?"
)

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari marts april maj juni juli augusti september oktober november desember",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia wrzesnia pazdziernika listopada grudnia",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat sun "
    "montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche "
    "lunes martes miercoles jueves viernes sabado domingo lunedi martedi mercoledi giovedi venerdi sabato domenica "
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag segunda terca quarta quinta sexta feira"
)
_FILLERS = frozenset(f"st nd rd th er o of the de del den le r 年 月 日 {_WEEKDAYS}".split())
_TOKEN = re.compile(r"[0-9]+|[^\W0-9_]+|[^\s./,'\-]")
_EXCEL_START = datetime.date(1899, 12, 30)
#: The last days of 2999 and 9999, which policy systems write for "no end".
_OPEN_SERIALS = ("401768", "2958465")
_UNREADABLE: Meanings = (None, None, None)


def _month_words() -> dict[str, int]:
    """Each month's names, and every start of three letters or more that only one month has."""
    found: dict[str, set[int]] = {"mrz": {3}, "maerz": {3}, "mrt": {3}, "janner": {1}}
    for language in _MONTH_NAMES:
        for month, name in enumerate(language.split(), 1):
            for length in range(3, len(name) + 1):
                found.setdefault(name[:length], set()).add(month)
    return {word: min(months) for word, months in found.items() if len(months) == 1}


_MONTHS = _month_words()


def meanings(text: str, *, serials: bool = True) -> Meanings:
    """What a lower-case text without a time of day means. With ``serials``, five digits count Excel's days.

    >>> [str(day) for day in meanings("01/02/2020")]
    ['2020-02-01', '2020-01-02', 'None']
    >>> {str(meanings(text)[0]) for text in ("1er février 2020", "01feb2020", "20200201", "43862")}
    {'2020-02-01'}
    """
    if whole := re.fullmatch(r"([0-9]+)(?:[.,][0-9]+)?", text):
        digits = whole[1]
        if digits in _OPEN_SERIALS or (serials and len(digits) == 5 and digits[0] != "0"):
            return (_EXCEL_START + datetime.timedelta(int(digits)),) * 3
        return _from_digits(digits) if float(text.replace(",", ".")).is_integer() else _UNREADABLE
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    parts = [token for token in _TOKEN.findall(bare) if token not in _FILLERS]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    if len(parts) != 3 or len(numbers) < 2:
        return _UNREADABLE
    if len(numbers) == 2:
        (word,) = (part for part in parts if part not in numbers)
        month, (first, last) = str(_MONTHS.get(word, 0)), numbers
        usual, year_first = _date(last, month, first), _date(first, month, last)
        return (year_first,) * 3 if len(first) == 4 else (usual, usual, year_first if len(last) < 4 else usual)
    first, middle, last = numbers
    if len(first) == 4:
        return (_date(first, middle, last),) * 3
    return _date(last, middle, first), _date(last, first, middle), _date(first, middle, last)


def _from_digits(digits: str) -> Meanings:
    """Digits with no separators. A column of numbers has lost the zero before a day or month below ten."""
    if len(digits) in (7, 8, 14):
        if len(digits) != 7 and (day := _date(digits[:4], digits[4:6], digits[6:8])) and _is_likely(day):
            return (day,) * 3
        text = digits.zfill(8)
        days = _date(text[4:], text[2:4], text[:2]), _date(text[4:], text[:2], text[2:4]), None
        return tuple(day if day and _is_likely(day) else None for day in days)
    if len(digits) in (5, 6):
        text = digits.zfill(6)
        return meanings(f"{text[:2]}/{text[2:4]}/{text[4:]}")
    return _UNREADABLE


def _is_likely(day: datetime.date) -> bool:
    return 1850 <= day.year <= 2200 or day.year in (2999, 3000, 9999)


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < CENTURY_PIVOT else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day))
    except ValueError:
        return None
