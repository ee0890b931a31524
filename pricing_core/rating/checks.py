"""The Check column of a priced file: what is unusual about each risk."""

from collections.abc import Iterable, Sequence

import numpy as np

from pricing_core.arrays import Codes, Mask
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING
from pricing_core.factors.tables import Category
from pricing_core.rating.tables import RateTable


def check_texts(rows: Rows, read: Iterable[tuple[Codes, Sequence[RateTable]]]) -> list[str]:
    """Each row's sentences. ``read`` has, for each peril, the places of the rows that hold it, and its tables."""
    marked: dict[str, Mask] = {}

    def mark(sentence: str, places: Codes) -> None:
        if len(places):
            marked.setdefault(sentence, np.zeros(len(rows), dtype=bool))[places] = True

    for held, tables in read:
        covered = rows.take(held)
        one_way = {table.factor.name for table in tables if len(table.readers) == 1}
        for table in tables if len(held) else ():
            for reader in table.readers:
                name = reader.column
                mark(f"'{name}' is outside the range that the plan was fitted to.", held[reader.outside(covered)])
                if len(table.readers) > 1 and name in one_way and reader.unseen != "refer":
                    continue  # the column's own table says how it is priced
                lacked = reader.lacks(covered)
                empty = lacked
                if isinstance(reader, Category):
                    column = covered.levels(name)
                    empty = lacked & (column.values == MISSING)[column.codes]
                mark(f"'{name}' is empty. {table.treatment(reader)}", held[empty])
                mark(f"'{name}' is not in the table. {table.treatment(reader)}", held[lacked & ~empty])

    texts = [""] * len(rows)
    for sentence, found in marked.items():
        for place in np.flatnonzero(found).tolist():
            texts[place] = f"{texts[place]} {sentence}".lstrip()
    return texts
