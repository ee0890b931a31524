"""Numbers and names as people read them."""

import difflib
import math
from collections.abc import Collection, Iterable

NO_VALUE = "–"
TARGET_NAMES = {"frequency": "Frequency", "severity": "Severity", "risk_premium": "Risk premium"}
PART_NAMES = {"train": "Train", "test": "Test", "holdout": "Holdout", "validation": "Validation", "all": "All"}
WEIGHT_TITLES = {"frequency": "Exposure", "severity": "Claims", "risk_premium": "Exposure"}


def figure(value: float | None) -> str:
    """A number to about four significant digits, never in scientific form at everyday sizes.

    >>> [figure(v) for v in (1172.97, 58.7249, 0.047491, 12.0, None)]
    ['1,173', '58.72', '0.04749', '12', '–']
    """
    if value is None or not math.isfinite(value):
        return NO_VALUE
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def percent(value: float | None, digits: int = 1) -> str:
    if value is None or not math.isfinite(value):
        return NO_VALUE
    return f"{round(value, digits + 2) + 0.0:,.{digits}%}"


def rate(target: str, value: float | None) -> str:
    """A frequency as a percentage, and money as a plain figure.

    >>> rate("frequency", 0.047491), rate("frequency", 0.0012), rate("severity", 4959.4)
    ('4.75%', '0.120%', '4,959')
    """
    if target != "frequency" or value is None:
        return figure(value)
    return percent(value, 2 if value >= 0.01 else 3)


def exact(value: float) -> str:
    """The shortest text that reads back as the same number: ``34``, not ``34.0``."""
    return str(int(value)) if float(value).is_integer() and abs(value) < 1e18 else repr(float(value))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def agreeing(count: int, one: str, several: str) -> str:
    """The words that suit a count.

    >>> agreeing(1, "is", "are"), agreeing(2, "Origin", "Origins")
    ('is', 'Origins')
    """
    return one if count == 1 else several


def listed(items: Iterable[object], most: int = 6) -> str:
    """Items joined with commas, cut short when there are many."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def quoted(items: Iterable[object], most: int = 6) -> str:
    return listed((f"'{item}'" for item in items), most)


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them when none is near."""
    by_key = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(wrong.casefold(), by_key, n=1)
    if nearest:
        return f"Did you mean '{by_key[nearest[0]]}'?"
    return f"Choose from {quoted(by_key.values(), 20)}."


def unused_name(wanted: str, taken: Collection[str]) -> str:
    """
    >>> unused_name("GLM", []), unused_name("GLM", ["GLM", "GLM 2"])
    ('GLM', 'GLM 3')
    """
    names = (wanted, *(f"{wanted} {number}" for number in range(2, len(taken) + 3)))
    return next(name for name in names if name not in taken)
