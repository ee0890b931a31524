"""Bands such as "over 40" in plans of format versions 1 and 2.

Such a band's edge was stored as the very next number that a computer has. That would now be taken for 40 with some
noise, and a risk of exactly 40 would move up a band.
"""

from collections.abc import Iterable

import numpy as np

from pricing_core.data.noise import without_noise
from pricing_core.factors.curves import Reader
from pricing_core.factors.tables import Bands
from pricing_core.model import Model
from pricing_core.rating.band_text import is_over_a_number, just_over
from pricing_core.rating.tables import RateTable


def with_edges_kept_apart(table: RateTable, models: Iterable[Model]) -> RateTable:
    """The table with each such edge moved clear of its number. ``models`` are the plan's own."""
    fitted = [reader for model in models for reader in model._readers()]
    learned = {edge for reader in fitted if isinstance(reader, Bands) for edge in reader.edges}

    def mended(reader: Reader) -> Reader:
        if not isinstance(reader, Bands):
            return reader
        edges = []
        for edge, label in zip(reader.edges, reader.labels[1:], strict=False):
            number = float(np.nextafter(edge, -np.inf))
            is_next = number == 0 or without_noise(np.array([edge]))[0] == number
            # Joined to a model's bands it lost its label, but an edge that the model lacks was typed.
            was_typed = is_over_a_number(label) or (bool(fitted) and edge not in learned)
            edges.append(just_over(number) if is_next and was_typed else edge)
        return reader.model_copy(update={"edges": tuple(edges)})

    return table.with_readers(mended)
