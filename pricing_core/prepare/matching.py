"""Which row of the policy file each claim belongs to: by its keys, and then by its date of loss."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Codes, Mask
from pricing_core.data.dates import Days
from pricing_core.data.periods import Periods
from pricing_core.prepare.keys import combined_codes

#: Days are counted from this one, and the latest that is told apart is some 700 years on.
_FIRST_DAY = np.datetime64("1800-01-01")
_DAYS = 1 << 18


@dataclass(frozen=True, eq=False)
class Match:
    """``row`` is each claim's policy row, or -1 unless there is exactly one. ``choices`` is how many there are.

    ``overlapping`` marks the policy rows that no key or date tells from another of their policy's.
    """

    row: Codes
    choices: Codes
    overlapping: Mask


def by_keys(own: Codes, theirs: Codes) -> Match:
    """``own`` and ``theirs`` are the key codes of the policy rows and of the claims, with -1 for none."""
    if len(own) and own[0] == 0 and own[-1] == len(own) - 1 and (own[1:] > own[:-1]).all():  # each code is its row
        row = np.where(theirs < len(own), theirs, -1)
        return Match(row, (row >= 0).astype(np.intp), np.zeros(len(own), dtype=bool))
    size = max(own.max(initial=0), theirs.max(initial=0)) + 2
    rows_with_key = np.bincount(own + 1, minlength=size)
    rows_with_key[0] = 0
    row_of_key = np.full(size, -1)
    row_of_key[own + 1] = np.arange(len(own))
    choices = rows_with_key[theirs + 1]
    overlapping = rows_with_key[own + 1] > 1 if rows_with_key.max() > 1 else np.zeros(len(own), dtype=bool)
    return Match(np.where(choices == 1, row_of_key[theirs + 1], -1), choices, overlapping)


def by_year(own: Codes, theirs: Codes, years: np.ndarray, loss: Days) -> Match:
    """``years`` has each policy row's calendar year, or NaN."""
    both = np.concatenate([years, calendar_years(loss)])
    year_codes = np.nan_to_num(both - np.nanmin(both, initial=9999), nan=-1).astype(np.intp)
    codes = combined_codes([np.concatenate([own, theirs]), year_codes])
    return by_keys(codes[: len(own)], codes[len(own) :])


def by_period(own: Codes, theirs: Codes, periods: Periods, loss: Days, *, ends_are_stated: bool) -> Match:
    """A day on which one row ends and the next begins belongs to the next.

    Unless the user has said that end dates are off risk, a loss on a row's end date is that row's if it is no
    other's: a total loss or a death often ends the cover on the day.
    """
    rows = np.flatnonzero((own >= 0) & ~np.isnat(periods.start) & ~(periods.end < periods.start))
    rows = rows[np.argsort(_moments(own[rows], periods.start[rows]), kind="stable")]
    starts = _moments(own[rows], periods.start[rows])
    ends = _moments(own[rows], periods.end[rows])
    handed_over = (ends > starts) & np.isin(ends, starts)
    if not periods.inclusive:
        handed_over |= (ends == starts) & (np.searchsorted(starts, ends, "right") - np.searchsorted(starts, ends) > 1)
    holds_last_day = ~handed_over & (periods.inclusive or not ends_are_stated)
    stops = ends + holds_last_day

    overlapping = np.zeros(len(own), dtype=bool)
    lasting = stops > starts
    overlapping[rows[lasting]] = _overlapping(starts[lasting], stops[lasting])

    # The rows that hold a day are those that have started, less those that have stopped. Where that leaves one,
    # the same difference between sums of row numbers is its number.
    moments = _moments(theirs, loss)
    by_stop = np.argsort(stops, kind="stable")
    started = np.searchsorted(starts, moments, side="right")
    stopped = np.searchsorted(stops[by_stop], moments, side="right")
    choices = np.where((theirs >= 0) & ~np.isnat(loss), started - stopped, 0)
    row = np.append(0, np.cumsum(rows))[started] - np.append(0, np.cumsum(rows[by_stop]))[stopped]
    return Match(np.where(choices == 1, row, -1), choices, overlapping)


def calendar_years(days: Days) -> np.ndarray:
    """Each date's year, or NaN."""
    return np.where(np.isnat(days), np.nan, days.astype("datetime64[Y]").astype(np.int64) + 1970.0)


def _moments(keys: Codes, days: Days) -> Codes:
    """One rising number for a key and a day. A missing day is the last, as an open end is."""
    day = np.where(np.isnat(days), _DAYS - 2, (days - _FIRST_DAY).astype(np.int64)).clip(0, _DAYS - 2)
    return np.asarray(keys.astype(np.int64) * _DAYS + day)


def _overlapping(starts: Codes, stops: Codes) -> Mask:
    """Of periods in the order of their starts, those that share a day with another."""
    begins_too_soon = starts[1:] < np.maximum.accumulate(stops)[:-1]
    runs_too_long = stops[:-1] > starts[1:]
    overlapping = np.zeros(len(starts), dtype=bool)
    overlapping[1:] |= begins_too_soon
    overlapping[:-1] |= runs_too_long
    return overlapping
