"""Opening a file that is too large to upload: by its path, summed once into rating cells."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.dataset import Dataset, Setup
from pricing_app.screens import state
from pricing_app.screens.display import end_page, errors_shown, plain, show_warnings
from pricing_app.screens.inputs import choose
from pricing_app.screens.job_view import watch
from pricing_app.screens.sign_in import is_shared
from pricing_app.screens.start import data_form, portfolio_upload
from pricing_app.screens.start.file_form import TIME_ZONES
from pricing_core.data.roles import Candidate, candidates, guess_data, guess_split
from pricing_core.engines.choosing import start_engine
from pricing_core.engines.engine import Engine
from pricing_core.engines.grain import Grain, Use
from pricing_core.engines.source import Source, open_source
from pricing_core.engines.storing import SummedFile
from pricing_core.engines.values import distinct_values
from pricing_core.files.encodings import CODE_PAGES
from pricing_core.files.reading import ReadOptions, TableFile
from pricing_core.prepare.pipeline import prepare
from pricing_core.progress import Progress
from pricing_core.spec import BandsSpec, FactorSpec, ModelSpec, Spec, SplitSpec
from pricing_core.wording import counted, quoted

_OPENING = _JOB = "large file"
_USUAL_BANDS = 8
#: Beyond this many cells, a refit of the GLM takes several seconds.
_MANY_CELLS = 3_000_000


@dataclass
class _Opening:
    """A file on its way in. Jobs fill in ``source`` and ``preview``, then any ``levels``, and at last ``summed``."""

    source: Source | None = None
    preview: Dataset | None = None
    roles: dict[str, Any] = field(default_factory=dict)
    split: SplitSpec = field(default_factory=SplitSpec)
    kept: list[str] | None = None
    levels: dict[str, pd.Series] = field(default_factory=dict)
    summed: tuple[Dataset, dict[str, FactorSpec]] | None = None
    #: Whether it is to be a new project, though it is like the portfolio in use.
    is_apart: bool = False


def is_opening() -> bool:
    """Whether `open_by_path` will stop the page, so that an expander around it must be open."""
    return _OPENING in st.session_state


def open_by_path() -> None:
    """While a file is being opened, this stops the page, whose own form of roles would be confused with this one."""
    if is_shared():  # a visitor must not read the server's files
        return
    if (opening := st.session_state.get(_OPENING)) is None:
        _ask_for_path()
        return
    if opening.summed is not None:
        _use(*opening.summed, is_apart=opening.is_apart)
    running = watch(_JOB)
    if opening.source is None and not running:
        _ask_for_path()
        return
    if not running:
        with errors_shown():
            _choose_and_sum(opening)
        if st.button("Close this file"):
            _close()
    end_page()


def show_summed_file(dataset: Dataset) -> None:
    """In place of the form of roles, which cells cannot change: where they came from, and whether that still holds."""
    if (file := dataset.summed) is not None:
        show_warnings(() if is_shared() else filter(None, [file.trouble()]))
        roles = ", ".join(f"{role.replace('_', ' ')} '{column}'" for role, column in file.data.roles.items())
        st.caption(
            plain(
                f"Summed from {file.path} into {counted(len(file.portfolio), 'cell')}, with {roles}. "
                "To change the roles, the split or the factors, open the file again."
            )
        )


def _ask_for_path() -> None:
    setup = state.workspace().setup
    held = setup.dataset.summed if setup else None
    with st.form("large file path", border=False):
        help_ = "The file stays where it is. DuckDB reads it in pieces, and only its rating cells are kept in memory."
        text = st.text_input(
            "Path of a CSV or Parquet file, or of a folder of them", held and str(held.path), help=help_
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            marks: dict[Any, str] = {None: "Detect", ".": "Point", ",": "Comma"}
            pages: dict[Any, str] = {None: "Detect", "utf-8": "UTF-8"}
            decimal = choose("Decimal mark of a CSV file", marks, None, "large decimal", width=220)
            encoding = choose("Its encoding", pages | CODE_PAGES, None, "large encoding", width=260)
            zones: dict[Any, str] = {None: "As stored"}
            zone = choose("Time zone of its timestamps", zones | TIME_ZONES, None, "large time zone", width=260)
            # "Copy as path" on Windows puts quotation marks around it.
            if not (st.form_submit_button("Open") and (text := (text or "").strip().strip('"'))):
                return
    opening = st.session_state[_OPENING] = _Opening()
    path = Path.home() / text[2:] if text.startswith(("~/", "~\\")) else Path(text)

    def work(engine: Engine) -> None:
        source = open_source(engine, path, ReadOptions(decimal=decimal, encoding=encoding, time_zone=zone))
        opening.preview = preview = Dataset.of(source.path.name, TableFile(source.preview), source.fingerprint)
        if held is not None and held.path == source.path and {*held.data.roles.values()} <= {*source.layout.kinds}:
            opening.roles, opening.split = dict(held.data), held.split
            opening.kept = list(held.portfolio.rows.frame)
        else:
            opening.roles, opening.split = guess_data(preview.rows), guess_split(preview.rows)
        opening.source = source

    state.workspace().revision += 1
    _start("Opening the file", work)


def _choose_and_sum(opening: _Opening) -> None:
    source, preview = opening.source, opening.preview
    assert source is not None and preview is not None
    frame = preview.table.frame
    st.markdown(f"**{plain(source.path.name)}** has {counted(source.rows, 'row')}. These are a few of them.")
    st.dataframe(frame.head(100), hide_index=True, height=180)
    show_warnings(source.notices)
    opening.roles = data_form.choose_roles(preview, opening.roles)
    split = opening.split = _choose_split(opening, source, preview)
    data = data_form.data_spec(opening.roles)
    found = state.workspace().remembered(
        "large candidates",
        (preview.digest, data, split.column),
        lambda: candidates(prepare(Spec(data=data), preview.rows).portfolio, data, split),
    )
    factors, grain = _choose_factors(found, preview.digest, opening.kept)
    sizes = (max(use.quantiles, default=found[name].distinct) for name, use in grain.uses.items())
    cells = min(math.prod(sizes) * (grain.folds + bool(split.column or split.test)), source.rows)
    advice = " Fewer factors, or more of them in bands, make fits quicker." * (cells > _MANY_CELLS)
    st.caption(f"The factors allow up to about {counted(cells, 'cell')}, and each row with a claim adds one.{advice}")

    def work(engine: Engine) -> None:
        file = SummedFile.of(engine, source, data, split, grain)
        table = TableFile(frame[list(file.portfolio.rows.frame)].head(100), source.layout.options, (), source.notices)
        dataset = Dataset.of(source.path.name, table, source.fingerprint, source.layout, data, split, grain)
        opening.summed = replace(dataset, summed=file), factors

    space = state.workspace()
    if space.is_continued_by(preview):
        held = space.ready.dataset.summed
        is_same_file = held is not None and held.path == source.path
        uses = {True: "A new project", False: "New data for this project"}
        opening.is_apart = choose("Use it as", uses, not is_same_file, "large use", width=260)
    if st.button("Sum into rating cells", type="primary"):
        _start("Summing the file", work)


def _choose_split(opening: _Opening, source: Source, preview: Dataset) -> SplitSpec:
    """A preview may lack some of the split column's values, so they are listed from the whole file."""
    if (held := opening.split.column) in opening.levels:
        frame = opening.levels[str(held)].to_frame().reindex(columns=preview.table.frame.columns)
        preview = replace(preview, table=TableFile(pd.concat([preview.table.frame.astype(object), frame])))
    chosen = data_form.choose_split(preview, opening.split, opening.roles, by_time=False)
    split = opening.split = SplitSpec.build(chosen)
    if "test_values" in chosen and (column := split.column) is not None and column not in opening.levels:
        opening.levels[column] = preview.table.frame[column]

        def work(engine: Engine) -> None:
            opening.levels[column] = distinct_values(engine, source, [column], [])[0][column].series

        _start("Listing the split column's values", work)
    return split


def _choose_factors(
    found: dict[str, Candidate], digest: str, kept: list[str] | None
) -> tuple[dict[str, FactorSpec], Grain]:
    """The GLM's first factors, and the cells that they need. ``kept`` is what the file was last summed by."""
    names = st.multiselect(
        "Columns to keep",
        list(found),
        [name for name, candidate in found.items() if (not candidate.caution if kept is None else name in kept)],
        key=state.key("large factors", digest, hash(tuple(found))),
        help="Models can use only these. Each one multiplies the number of cells.",
        wrap=True,
        persist_state="session",
    )
    numbers = [name for name in names if found[name].is_number]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        banded = st.multiselect(
            "Numbers to put in bands first",
            numbers,
            [name for name in numbers if found[name].treatment.kind == "bands" and not found[name].caution],
            key=state.key("large bands", digest, hash(tuple(numbers))),
            help="Bands make far fewer cells. A number that keeps its values can have any bands or a curve later.",
            wrap=True,
            persist_state="session",
        )
        count = st.number_input(
            "Bands for each", 2, 200, _USUAL_BANDS, key=state.key("large count"), width=140, persist_state="session"
        )
    if cautions := [name for name in names if found[name].caution]:
        st.caption(plain(f"The GLM starts without {quoted(cautions)}. Its page can add them."))
    with st.container(horizontal=True):
        help_ = "For the penalty search, the automatic tariff and risk groups. It makes up to ten times the cells."
        folds = st.toggle("Keep folds apart", key=state.key("large folds"), help=help_, persist_state="session")
        help_ = "For a negative binomial model. It makes many more cells."
        by_exposure = st.toggle(
            "Keep each exposure apart", key=state.key("large exposure"), help=help_, persist_state="session"
        )
    uses = {
        name: Use(quantiles={count}) if name in banded else Use(levels=name not in numbers, values=name in numbers)
        for name in names
    }
    factors = {
        name: BandsSpec(quantiles=count) if name in banded else found[name].treatment
        for name in names
        if name not in cautions and (folds or found[name].treatment.kind != "risk_groups")
    }
    usual = ModelSpec()
    return factors, Grain(uses, usual.folds if folds else 1, folds, usual.seed, by_exposure)


def _start(title: str, work: Callable[[Engine], None]) -> None:
    def with_duckdb(progress: Progress) -> None:
        with start_engine("duckdb", progress) as engine:
            work(engine)

    space = state.workspace()
    space.start(_JOB, title, with_duckdb)
    space.jobs[_JOB].wait(1)  # quick work then shows no progress bar
    st.rerun()


def _use(dataset: Dataset, factors: dict[str, FactorSpec], *, is_apart: bool) -> None:
    assert dataset.summed is not None
    del st.session_state[_OPENING]
    portfolio_upload.forget_upload()
    if is_apart:
        state.begin_project()
    space = state.use(Setup.of(dataset, dataset.summed.data, dataset.summed.split))
    if "glm" not in space.drafts:
        space.edit("glm", space.draft("glm").with_factors(factors))
    _close()


def _close() -> None:
    st.session_state.pop(_OPENING, None)
    state.workspace().revision += 1
    st.rerun()
