"""What the preparation adds to the batches of a large file: their claims, their repeats, and the steps on each row."""

import base64
import io
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.notices import Frozen
from pricing_core.prepare.claim_columns import ClaimColumns, JoinedClaims
from pricing_core.prepare.keys import shared_columns
from pricing_core.prepare.row_steps import made_columns, needed_for, raw_columns, with_steps
from pricing_core.prepare.whole_file import Settled
from pricing_core.spec import PrepareSpec

#: A column that says whether the row is a copy of an earlier one.
REPEATED = "(repeated row)"

_CLAIMS = ("row", "cause", "size", "count")


class Preparation(Frozen):
    """``stored`` are the file's own columns. The claims and the repeats of a piece travel with it, as `packed`."""

    stored: tuple[str, ...]
    steps: PrepareSpec = PrepareSpec()
    claims: ClaimColumns | None = None
    whole_counts: bool = True

    def stored_for(self, columns: Sequence[str]) -> list[str]:
        """The file's own columns that are read to give these. A row may state a column that a look-up adds."""
        wanted = [*raw_columns(self.steps, columns), *made_columns(needed_for(self.steps, columns))]
        return shared_columns(wanted, self.stored) or [self.stored[0]]

    def applied(
        self, frame: pd.DataFrame, first: int, joined: dict[str, np.ndarray], columns: Sequence[str]
    ) -> pd.DataFrame:
        """These columns of a batch that starts at the file's row ``first``."""
        rows = Rows(frame)
        if REPEATED in columns:
            rows = rows.with_columns({REPEATED: np.isin(np.arange(first, first + len(frame)), joined["repeated"])})
        if self.claims is not None and shared_columns(raw_columns(self.steps, columns), self.claims.names):
            claims = JoinedClaims(
                self.claims, joined["row"], joined["cause"], joined["size"], joined["count"], self.whole_counts
            )
            rows = rows.with_columns(claims.within(first, len(frame)).as_columns(len(frame)))
        rows = with_steps(rows, needed_for(self.steps, columns))[0]
        return pd.DataFrame({name: rows.series(name) for name in columns}, index=frame.index, copy=False)


def packed(settled: Settled, first: int, length: int) -> str:
    """The claims and the repeats of some rows that follow each other, as text that can go to a cluster."""
    arrays = {}
    if settled.repeated is not None:
        arrays["repeated"] = first + np.flatnonzero(settled.repeated[first : first + length])
    if settled.join is not None:
        own = settled.join.claims.within(first, length)
        arrays |= {name: getattr(own, name) for name in _CLAIMS} | {"row": own.row + first}
    content = io.BytesIO()
    np.savez(content, allow_pickle=False, **arrays)
    return base64.b64encode(content.getvalue()).decode()


def unpacked(text: str) -> dict[str, np.ndarray]:
    if not text:
        return {}
    with np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False) as arrays:
        return dict(arrays)
