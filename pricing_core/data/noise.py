"""Numbers that a computer's arithmetic has moved a hair from what a person would type, such as 56.99999999999999."""

import re
from collections.abc import Sequence

import numpy as np

from pricing_core.arrays import Codes, Floats
from pricing_core.wording import exact

#: A number this near to a short one, as a share of its size, is taken to be that one.
NOISE = 1e-13
_SHORT_DIGITS = 10
#: Beyond this size, noise cannot be told from a cent.
_LARGEST = 1e10
#: A 32-bit number keeps any decimal of this many digits.
_SINGLE_DIGITS = 7
#: Each of these is exact, so a whole number divided by one is the decimal that a person would type.
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
_LONG_DECIMAL = re.compile(r"-?\d+\.\d*(?:0{4}|9{4})\d+")


def without_noise(values: Floats) -> Floats:
    """The numbers, each as a person would have typed it.

    >>> without_noise(np.array([56.99999999999999, 0.1 + 0.2, 56.9999, 1 / 3])).tolist()
    [57.0, 0.3, 56.9999, 0.3333333333333333]
    """
    size = np.abs(values)
    ordinary = (size > 1e-12) & (size < _LARGEST)
    decimals = _SHORT_DIGITS - 1 - np.floor(np.log10(np.where(ordinary, size, 1.0))).astype(int)
    scale = _POWERS_OF_TEN[decimals.clip(0, len(_POWERS_OF_TEN) - 1)]
    with np.errstate(over="ignore", invalid="ignore"):
        short = np.rint(values * scale) / scale
        return np.where(ordinary & (np.abs(short - values) <= NOISE * size), short, values)


def as_typed(value: float) -> float:
    """The short decimal that a 32-bit number stood for before it was widened. Any other number is unchanged.

    >>> as_typed(0.800000011920929), as_typed(0.8000001)
    (0.8, 0.8000001)
    """
    if not 1e-12 < abs(value) < 1e6:
        return value
    short = float(f"{value:.{_SINGLE_DIGITS - 1}g}")
    return short if float(np.float32(short)) == value else value


def floors_of(edges: Sequence[float] | Floats) -> tuple[float, ...]:
    """The least number that counts as reaching each edge. Only an edge that is a short number has room for noise."""
    floors = []
    for edge in without_noise(np.array(edges, dtype=float)).tolist():
        is_short = abs(edge) < _LARGEST and float(f"{edge:.{_SHORT_DIGITS}g}") == edge
        floors.append(edge - NOISE * abs(edge) if is_short else edge)
    return tuple(floors)


def twins_of(edges: Sequence[float] | Floats) -> tuple[float | None, ...]:
    """For each edge, what it becomes in a 32-bit column, where that is below it.

    >>> twins_of([0.7, 0.8, 25])
    (0.699999988079071, None, None)
    """
    twins: list[float | None] = []
    for edge in edges:
        is_short = abs(edge) < 1e7 and float(f"{edge:.{_SINGLE_DIGITS}g}") == edge
        twin = float(np.float32(edge)) if is_short else edge
        twins.append(twin if twin < edge else None)
    return tuple(twins)


def band_of(edges: Sequence[float] | Floats, values: Floats) -> Codes:
    """Each value's band, from zero. A value on an edge, or only noise away from it, is in the band that starts there.

    >>> band_of([0.7, 57], np.array([0.69, 0.699999988079071, 56.99999999999999, 57])).tolist()
    [0, 1, 2, 2]
    """
    bands = np.searchsorted(floors_of(edges), values, side="right")
    twin_of_next_edge = np.array([*twins_of(edges), None], dtype=float)
    return np.asarray(bands + (values == twin_of_next_edge[bands]))


def plain_label(label: str) -> str:
    """A level that is a number, without its noise.

    >>> plain_label("56.99999999999999"), plain_label("1.10")
    ('57', '1.10')
    """
    if not _LONG_DECIMAL.fullmatch(label):
        return label
    plain = float(without_noise(np.array([float(label)]))[0])
    return exact(plain) if plain != float(label) else label


def by_noise(unseen: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """The known level that each unseen one equals but for noise, where there is one."""
    plain = {plain_label(label): label for label in known}
    return {label: plain[plain_label(label)] for label in unseen if plain_label(label) in plain}
