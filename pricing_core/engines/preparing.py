"""From a large file and a spec to the portfolio that the spec's model is fitted to."""

from dataclasses import replace

import numpy as np

from pricing_core.data.roles import leak_notices
from pricing_core.engines.engine import Engine, shares_of
from pricing_core.engines.grain import Grain
from pricing_core.engines.sampling import SAMPLE_ROWS, chosen_rows, sample_file
from pricing_core.engines.settling import settle_file
from pricing_core.engines.source import Source
from pricing_core.engines.splitting import FIRST_FOLD, SplitFile, split_file
from pricing_core.engines.summing import split_for, sum_file
from pricing_core.notices import Notice
from pricing_core.prepare.pipeline import Prepared
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.spec import RiskGroupsSpec, Spec

_PIECES_FOR_LEAKS, _ROWS_FOR_LEAKS = 3, 100_000


def prepare_file(
    engine: Engine,
    source: Source,
    spec: Spec,
    others: OtherTables | None = None,
    *,
    folds: int | None = None,
    sample_rows: int = SAMPLE_ROWS,
) -> Prepared:
    """Cells for a GLM or an automatic tariff, kept apart by ``folds`` for a search. Other models get a sample."""
    factors = [factor for own in spec.factor_sets for factor in own.factors.values()]
    places = [
        name for own in factors if isinstance(own, RiskGroupsSpec) for name in (own.latitude, own.longitude) if name
    ]
    settled = settle_file(engine, source, spec, others or OtherTables(), places)
    spec, layout = settled.settled.spec, settled.source.layout
    if spec.model.kind not in ("glm", "auto"):
        grains = [Grain.of(own, layout) for own in (spec, spec.base_glm())[: 1 + spec.model.cann]]
        columns = list(dict.fromkeys(name for grain in grains for name in grain.uses))
        kinds = ("bands", "linear", "spline", "numeric")
        numbers = [layout.find(name) for name, factor in spec.factors.items() if factor.kind in kinds]
        file = split_file(engine, settled, levels=[])
        return Prepared(spec, sample_file(engine, file, columns, numbers, sample_rows, spec.model.seed))
    grain = Grain.of(spec, layout, folds)
    for name, base in spec.controls.items():
        if base is None:  # the median of a number is among its values, and not among the starts of its bands
            grain.uses[layout.find(name)].values |= not grain.uses[layout.find(name)].levels
    file = split_for(engine, settled, grain)
    leaks = _leaks(engine, file, spec, grain)
    portfolio = sum_file(engine, file, spec.split, grain)
    return Prepared(spec, replace(portfolio, notices=(*portfolio.notices, *leaks)))


def _leaks(engine: Engine, file: SplitFile, spec: Spec, grain: Grain) -> tuple[Notice, ...]:
    """Bands and sums can hide a factor that is derived from the outcome, so some single rows are looked at."""
    chosen = np.zeros(len(file.marks), dtype=bool)
    shares = [share for share in shares_of(file.source.pieces, file.marks) if share.marks.max() >= FIRST_FOLD]
    for share in shares[:: -(-len(shares) // _PIECES_FOR_LEAKS)]:
        trains = np.flatnonzero(share.marks >= FIRST_FOLD)
        chosen[share.piece.first + trains[:: -(-len(trains) // _ROWS_FOR_LEAKS)]] = True
    rows = chosen_rows(engine, file, chosen, list(grain.uses), [])
    return leak_notices(spec, rows)
