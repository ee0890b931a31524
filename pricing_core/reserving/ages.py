"""Ages of development as people label them: in figures or in words."""

import re
from collections.abc import Sequence

_AGE = re.compile(r"[^\W\d]*(?:[ _.-][^\W\d]+)*[ _.:+]*(\d{1,4})[ _]?(?:[^\W\d]+|\+)?")
_UNIT = r"(?:year|yr|half|quarter|qtr|month|mth)s?"
#: Such as "3 years later", "after 3 years" or "3rd development year".
_PHRASE = re.compile(
    rf"(?:(?:at )?(?:the )?end of (?:the )?|after |at )?(\d{{1,4}})(?:st|nd|rd|th)?[ -](?:development |dev )?{_UNIT}"
    r"(?: (?:later|after|on|thereafter))?"
)
_LATER = re.compile(rf"(\d+) {_UNIT} later")
_RANGE = re.compile(r"(\d{1,3}) ?(?:-|–|to) ?(\d{1,3})(?: ?(?:m|months|mths))?")
#: How published accounts name the origin period itself.
_AT_FIRST = re.compile(
    r"(?:(?:as )?at |in )?(?:the )?(?:end of (?:the )?)?"
    r"(?:(?:accident|underwriting|loss|claims?|origin|reporting|financial|policy|same|current|initial|that) )*"
    r"(?:year|quarter|period)(?:[ -]end| of (?:account|accident|loss|claim|origin|occurrence))?"
    r"|(?:initial|original) estimate|(?:as )?originally (?:estimated|reported)"
)
_CARDINALS = (
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen "
    "eighteen nineteen"
)
_ORDINALS = (
    "zeroth first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth fourteenth "
    "fifteenth sixteenth seventeenth eighteenth nineteenth"
)
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
_NUMBER_WORDS = {
    **{word: number for words in (_CARDINALS, _ORDINALS) for number, word in enumerate(words.split())},
    **{word: 20 + 10 * index for index, word in enumerate(_TENS.split())},
    "twentieth": 20,
}
_ANY_WORD = "|".join(_NUMBER_WORDS)
_SPELLED = re.compile(rf"\b({_ANY_WORD})(?:[ -]({_ANY_WORD}))?\b")
_MONTHS_IN = {"year": 12, "yr": 12, "half": 6, "quarter": 3, "qtr": 3, "month": 1, "mth": 1}
_SHORT_UNITS = {"y": 12, "q": 3, "m": 1}


def read_age(label: str) -> int | None:
    """
    >>> [read_age(label) for label in ("3", "Dev 3", "12 months", "12-24", "Total")]
    [3, 3, 12, None, None]
    >>> [read_age(label) for label in ("At end of accident year", "- One year later", "Third year", "Year")]
    [0, 1, 3, None]
    """
    if found := _AGE.fullmatch(label):
        return int(found[1])
    if re.fullmatch(r"\d(\.\d+)?E\+0[0-2]", label) and float(label).is_integer():  # a whole sheet in one format
        return int(float(label))
    text = re.sub(r"^[-–—•*]+ ?(?=\D)|[ :*]+$", "", label.casefold())
    if " " in text and _AT_FIRST.fullmatch(text) and re.search(r"\b(at|in|end|of|same|current|initial|original)", text):
        return 0
    text = _SPELLED.sub(lambda words: str(sum(_NUMBER_WORDS[word] for word in words.groups() if word)), text)
    found = _PHRASE.fullmatch(text) or re.fullmatch(rf"(?:development |dev )?{_UNIT} (\d+)", text)
    found = found or _LATER.search(text)
    return int(found[1]) if found else None


def read_ages(labels: Sequence[str]) -> list[int | None]:
    """The ages in one unit.

    >>> read_ages(["6 months", "1 year", "18 months"])
    [6, 12, 18]
    >>> read_ages(["End of year 1", "One year later"]), read_ages(["0-12", "12-24"])
    ([0, 1], [12, 24])
    """
    if (ranges := age_ranges(labels)) and len(ranges) == len(labels):
        return [ranges[label] for label in labels]
    ages = [read_age(label) for label in labels]
    absolute = [index for index, label in enumerate(labels) if not is_relative(label)]
    if len(absolute) == 1 and len(labels) > 1 and ages[absolute[0]] in (None, 0, 1):
        ages[absolute[0]] = 0  # what the others are later than
    units = [unit_in_months(label) for label in labels]
    if None in units or len(set(units)) < 2:
        return ages
    return [age * unit if age and unit else age for age, unit in zip(ages, units, strict=True)]


def is_relative(label: str) -> bool:
    """Whether an age is counted on from a first one, as "One year later" and "N+1" are."""
    return read_age(label) is not None and re.search(r"(?i)later|\+ ?\d", label) is not None


def age_ranges(labels: Sequence[str]) -> dict[str, int]:
    """The ends of spans of months such as 0-12 and 12-24. Without the first, they would head link ratios."""
    found = [match for label in labels if (match := _RANGE.fullmatch(label))]
    has_first = any(int(match[1]) <= 1 and int(match[2]) in (3, 6, 12) for match in found)
    return {match[0]: int(match[2]) for match in found} if has_first else {}


def unit_in_months(text: str) -> int | None:
    """The length of the period that a label or a header mentions.

    >>> [unit_in_months(text) for text in ("dev_quarter", "2 years", "18m", "lag")]
    [3, 12, 1, None]
    """
    text = text.casefold()
    if short := re.fullmatch(r"\d+ ?([yqm])", text):
        return _SHORT_UNITS[short[1]]
    return min((months for word, months in _MONTHS_IN.items() if word in text), default=None)
