"""The facts about values that Python, the SQL and the formulas must share."""

import datetime
import re

YES_WORDS = ("true", "yes", "y")
NO_WORDS = ("false", "no", "n")

#: The letters whose lower case is not the form in which levels are matched, for exports that must list them.
FOLDED_LETTERS = {"ß": "ss", "\u03c2": "\u03c3"}

#: A number as a cast reads it, in lower case. Python's regular expressions and SQL's SIMILAR TO read this alike.
PLAIN_NUMBER = "[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)(e[+-]?[0-9]{1,2})?"
ISO_DATE = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
#: A time stamp as a database writes it. Its text is the first group: the day.
TIME_STAMP = f"^({ISO_DATE}) [0-9]{{2}}:[0-9]{{2}}:[0-9]{{2}}[0-9.:+-]*$"

#: A place or a count of characters above this is read as this. It is the most that a spreadsheet's cell holds.
LONGEST_TEXT = 32_767

#: 2.675 is stored a little below itself. Before rounding, a number is raised by this share, so that it counts as half.
ROUNDING_SLACK = 2.0**-50
#: The most that the slack may add, in units of the last digit kept.
MOST_SLACK = 0.001
#: From this size on, a float has no fraction left to round.
WHOLE_FLOATS = 2.0**52

#: Dates are laid on a scale with this many steps to a month, so that whole months between them are a division away.
MONTH_STEPS = 32


def plain_number(text: str) -> float | None:
    """The number that a text holds, if it is written without separators or units.

    >>> [plain_number(text) for text in (" 01 ", "1E3", "1,000")]
    [1.0, 1000.0, None]
    """
    text = text.strip().lower()
    return float(text) if re.fullmatch(PLAIN_NUMBER, text) else None


def iso_date(text: str) -> datetime.date | None:
    """The date that a text holds, if it is written as 2024-12-31 and is on the calendar."""
    text = text.strip()
    if not re.fullmatch(ISO_DATE, text):
        return None
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        return None
