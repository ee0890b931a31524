"""Each claim's own amount, carried in a portfolio as a text column beside the row's total.

As text, such as ``[995.2, 0.0, null]``, the sizes survive any file format, filter and reordering of the rows.
Zero is a claim that cost nothing, and ``null`` one whose amount is not known.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pricing_core.arrays import Codes, Floats, ratio, sum_by
from pricing_core.data.columns import Rows
from pricing_core.errors import DataError
from pricing_core.messages import Row

#: The sizes behind the amount column ``X`` are in the column named ``X`` and this.
EACH_CLAIM = " (each claim)"

_UNKNOWN = "null"
_SIZE = rf"^(-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|{_UNKNOWN})$"


@dataclass(frozen=True)
class ClaimSizes:
    """``rows`` are those that list any claims. Each claim has an ``owner`` among them, and a size or NaN."""

    rows: Codes
    owner: Codes
    size: Floats

    @property
    def row(self) -> Codes:
        """Each claim's row."""
        return self.rows[self.owner]

    def of(self, amount: Floats) -> Floats:
        """Sizes that add up to the row's amount, even if that has since been developed. An unknown size is zero."""
        known = np.nan_to_num(self.size)
        scale = ratio(amount[self.rows], self._summed(known), 1.0)
        return np.asarray(known * scale[self.owner])

    def capped(self, amount: Floats, cap: float) -> Floats:
        """The amounts of `rows` with each claim cut to the cap. A recovery never takes a capped row below the cap."""
        own = amount[self.rows]
        excess = self._summed((self.of(amount) - cap).clip(0))
        return np.asarray(own - np.minimum(excess, (own - cap).clip(0)))

    def costed(self, claims: Floats, amount: Floats) -> Floats:
        """For each of `rows`, how many of its claims have a known amount.

        A row may list more sizes than it has claims, as when they are payments, or fewer, as when its count comes
        from the policy file. Once counts and amounts have been developed, only the share that is known still holds.
        """
        claims, amount = claims[self.rows], np.nan_to_num(amount[self.rows])
        known = self._summed(~np.isnan(self.size) * 1.0)
        listed = self._summed(np.ones(len(self.size)))
        as_joined = np.isclose(amount, self._summed(np.nan_to_num(self.size)), rtol=1e-9, atol=0.01)
        as_joined &= amount != 0  # nil claims look the same once developed
        return np.where(as_joined & (claims == np.rint(claims)), np.minimum(known, claims), claims * known / listed)

    def _summed(self, values: Floats) -> Floats:
        return sum_by(self.owner, values, len(self.rows))


def listed_sizes(rows: Codes, sizes: Floats, length: int) -> Any:
    """The column of sizes for a table of ``length`` rows, from each claim's row and size.

    >>> listed_sizes(np.array([2, 0, 2, 2]), np.array([5.5, 7.0, 0.0, np.nan]), 3).tolist()
    ['[7.0]', nan, '[5.5, 0.0, null]']
    """
    order = np.argsort(rows, kind="stable")
    rows, sizes = rows[order], sizes[order] + 0.0
    texts = pa.array(sizes, from_pandas=True).cast(pa.large_string())
    is_whole = (sizes == np.rint(sizes)) & (np.abs(sizes) < 1e9)
    texts = pc.if_else(is_whole, _joined(texts, ".0"), texts).fill_null(_UNKNOWN)
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    lists = pa.LargeListArray.from_arrays(np.append(starts, len(rows)), texts)
    cells = _joined("[", pc.binary_join(lists, pa.scalar(", ", pa.large_string())), "]")
    return _spread(cells, rows[starts], length)


def _joined(*parts: Any) -> pa.Array:
    typed = [pa.scalar(part, pa.large_string()) if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*typed)


def _spread(cells: pa.Array, rows: Codes, length: int) -> Any:
    """A column of text that is empty but for these rising rows. It shares the cells' bytes, which is quick."""
    _, offsets, content = cells.buffers()
    ends = np.frombuffer(offsets, np.int64, len(cells) + 1)
    filled = np.zeros(length, dtype=bool)
    filled[rows] = True
    spread = np.repeat(ends, np.diff(rows, prepend=-1, append=length))
    buffers = [pa.py_buffer(np.packbits(filled, bitorder="little")), pa.py_buffer(spread), content]
    return pd.array(pa.Array.from_buffers(pa.large_string(), length, buffers), dtype="str")


def claim_sizes(rows: Rows, amount: str) -> ClaimSizes | None:
    """The sizes behind an amount column, if the table has them."""
    name = f"{rows.find(amount)}{EACH_CLAIM}"
    if name not in rows.frame.columns:
        return None
    cells = pa.chunked_array(rows.series(name).astype("str")).combine_chunks()
    listing = np.flatnonzero(cells.is_valid().to_numpy(zero_copy_only=False))
    lists = pc.split_pattern(pc.utf8_trim(cells.take(listing), "[] "), ",")
    owner = pc.list_parent_indices(lists).to_numpy().astype(np.intp)
    texts = pc.utf8_trim_whitespace(lists.flatten())
    try:
        sizes = pc.if_else(pc.equal(texts, _UNKNOWN), None, texts).cast(pa.float64()).to_numpy(zero_copy_only=False)
        wrong = np.isinf(sizes)
    except pa.ArrowInvalid:
        wrong = ~pc.match_substring_regex(texts, _SIZE).to_numpy(zero_copy_only=False)
    if wrong.any():
        row = Row(int(listing[owner[wrong.argmax()]]) + 1)
        raise DataError(
            f"Column '{name}' should list amounts such as [120.5, 80], but row ", row, " does not.", column=name
        )
    return ClaimSizes(listing, owner, sizes)
