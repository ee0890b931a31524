"""Single rows of a large file, for models that cannot learn from cells, and for the check on leaks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pricing_core.arrays import Mask, look_up
from pricing_core.data.columns import Origin
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import Step
from pricing_core.data.split import drawn_folds
from pricing_core.data.summed import FileRows
from pricing_core.engines.checking import Rules
from pricing_core.engines.engine import Engine, Report, Task, shares_of, table_bytes
from pricing_core.engines.pieces import Batch, renumbered
from pricing_core.engines.splitting import FIRST_FOLD, UNUSED, SplitFile, parts_of
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.prepare.accounting import closed, totals_of
from pricing_core.wording import counted, percent

SAMPLE_ROWS = 1_000_000

_LOTS = 10_000


class _Rows(Task):
    rules: Rules
    numbers: tuple[str, ...]

    def run(self, batch: Batch) -> dict[str, Any]:
        for name in self.numbers:
            batch.rows.floats(name)  # a stray word is reported here, while its row is known
        chosen = pa.Table.from_pandas(self.rules.dated(batch).frame[batch.marks], preserve_index=False)
        return Report(batch.first, "", table_bytes(chosen)).as_columns()


def chosen_rows(engine: Engine, file: SplitFile, chosen: Mask, columns: list[str], numbers: list[str]) -> Portfolio:
    """The rows as a portfolio in memory, in the parts and with the log of the whole file."""
    source, rules = file.source, file.rules
    task = _Rows(
        layout=source.layout,
        columns=tuple(dict.fromkeys([*rules.columns(source.layout), *columns])),
        rules=rules,
        numbers=tuple(numbers),
    )
    shares = [share for share in shares_of(source.pieces, chosen) if share.marks.any()]
    frames = [pa.ipc.open_stream(report.content).read_pandas() for report in engine.reports(task, shares)]
    positions = np.flatnonzero(chosen)
    frame = pd.concat(frames, ignore_index=True)
    with renumbered(lambda row: int(positions[row])):
        checked = rules.check_rows(FileRows(frame, first=np.arange(len(frame))))
    policies = None if file.policies is None else np.unique(file.policies[positions], return_inverse=True)[1]
    held = (checked.exposure, checked.outcomes, checked.perils, checked.base_rate)
    rows = FileRows(frame, origin=Origin(), first=positions)
    return Portfolio(rows, *held, policies, parts_of(file.marks[positions]), file.notices)


def sample_file(
    engine: Engine, file: SplitFile, columns: list[str], numbers: list[str], size: int, seed: int
) -> Portfolio:
    """About ``size`` rows at random, or all if there are no more. A policy's rows stay together."""
    engine.begin("drawing a sample")
    chosen, notices = file.marks != UNUSED, []
    if (usable := int(np.count_nonzero(chosen))) > size:
        units = len(chosen) if file.policies is None else int(file.policies.max()) + 1
        count = min(_LOTS, units)
        drawn = drawn_folds(units, count, seed, np.uint16) < max(round(count * size / usable), 1)
        chosen &= drawn if file.policies is None else look_up(drawn, file.policies)
        if not (file.marks[chosen] >= FIRST_FOLD).any():
            raise DataError(f"A sample of {counted(size, 'row')} holds none to train on. Draw a larger one.")
        taken = int(np.count_nonzero(chosen))
        problem = f"This kind of model needs single rows, and the file has {usable:,}"
        treatment = (
            f"It is trained and judged on a random sample of {taken:,} ({percent(taken / usable)}), drawn with seed "
            f"{seed}. --sample-rows sets the size."
        )
        notices.append(Notice(code="sampled", problem=problem, treatment=treatment))
    sample = replace(chosen_rows(engine, file, chosen, columns, numbers), notices=(*file.notices, *notices))
    not_drawn = {measure: total - file.account.total(measure) for measure, total in totals_of(sample).items()}
    step = Step.model_validate({"code": "not_drawn", "title": "Rows not drawn for the sample", **not_drawn})
    return closed(sample, file.account.then([step] if notices else []))
