"""What reserving, credibility and quotes each keep in the project: a table, settings and slow results."""

import copy
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from pricing_app.dataset import frame_digest
from pricing_app.screens import inputs
from pricing_app.screens.display import end_page, plain, show_error, show_warnings
from pricing_app.screens.job_view import watch
from pricing_app.screens.number_box import number_box
from pricing_app.screens.state import key, workspace
from pricing_core.errors import PricingError
from pricing_core.notices import Notice
from pricing_core.progress import Progress
from pricing_core.storage.archive import Archive

Option = TypeVar("Option")


def stored(notices: Iterable[Notice], **manifest: Any) -> dict[str, Any]:
    return manifest | {"notices": [notice.model_dump(mode="json") for notice in notices]}


def notices_of(archive: Archive) -> tuple[Notice, ...]:
    return tuple(map(Notice.model_validate, archive.manifest["notices"]))


def show_notices(notices: Iterable[Notice]) -> None:
    show_warnings(notices := list(dict.fromkeys(notices)), most=3)
    if notes := [plain(notice) for notice in notices if not notice.warning]:
        st.caption(" ".join(notes))


@dataclass(frozen=True)
class Kept:
    """One tool's part of the workspace. Each widget here shows a setting and writes it back."""

    tool: str

    @property
    def settings(self) -> dict[str, Any]:
        return workspace().settings.setdefault(self.tool, {})

    @property
    def source(self) -> Archive | None:
        """The table as it was read, with its name, digest and notices."""
        return workspace().tools.get(f"{self.tool}/table")

    def load(self, name: str, frame: pd.DataFrame, notices: Iterable[Notice] = (), **settings: Any) -> None:
        """Start on another table, with only these settings."""
        space = workspace()
        space.tools[f"{self.tool}/table"] = Archive(
            stored(notices, name=name, digest=frame_digest(frame)), tables={"table": frame}
        )
        space.settings[self.tool] = copy.deepcopy(settings)
        space.revision += 1
        st.rerun()

    @contextmanager
    def attempt(self, place: Any) -> Iterator[None]:
        """Show a fault in ``place`` and end the page there. Undo leads back to what worked."""
        try:
            yield
        except PricingError as error:
            with place:
                show_error(error)
            end_page()

    def key(self, *parts: object) -> str:
        return key(self.tool, *parts)

    def choose(
        self, label: str, setting: str, options: Mapping[Option, str], default: object = None, **widget: Any
    ) -> Option:
        value = inputs.choose(label, options, self.settings.get(setting, default), f"{self.tool}/{setting}", **widget)
        return self._keep(setting, value, label, options)

    def switch(self, label: str, setting: str, options: Mapping[str, str], default: str) -> str:
        current = self.settings.get(setting) if self.settings.get(setting) in options else default
        value = st.segmented_control(
            label,
            list(options),
            default=current,
            format_func=options.__getitem__,
            required=True,
            key=self.key(setting),
            label_visibility="collapsed",
        )
        return self._keep(setting, value or default, label, options)

    def number(self, label: str, setting: str, default: Any, low: Any = None, high: Any = None, **widget: Any) -> Any:
        value = st.number_input(label, low, high, self.settings.get(setting, default), key=self.key(setting), **widget)
        return self._keep(setting, value, label)

    def decimal(self, label: str, setting: str, default: float, low: float, high: float, **widget: Any) -> float:
        """A number that may have decimals, and so may be typed with a comma."""
        current = self.settings.get(setting, default)
        value = number_box(label, current, f"{self.tool}/{setting}", low=low, high=high, **widget)
        return self._keep(setting, value, label)

    def text(self, label: str, setting: str, default: str = "", **widget: Any) -> str:
        value = st.text_input(label, self.settings.get(setting, default), key=self.key(setting), **widget)
        return self._keep(setting, value, label)

    def several(
        self, label: str, setting: str, options: Mapping[str, str], default: Iterable[str] = (), **widget: Any
    ) -> list[str]:
        current = [value for value in self.settings.get(setting, default) if value in options]
        value = st.multiselect(
            label, list(options), current, options.__getitem__, key=self.key(setting, hash(tuple(options))), **widget
        )
        return self._keep(setting, value, label)

    def _keep(self, setting: str, value: Option, label: str, titles: Mapping[Any, str] | None = None) -> Option:
        self.settings[setting] = value
        workspace().label_setting((self.tool, setting), label, titles)
        return value

    def result(
        self, title: str, basis: object, compute: Callable[[Progress], Archive], *, is_long: bool
    ) -> Archive | None:
        """The saved result if it was made on this ``basis``. Otherwise it is made now, or offered as a job."""
        space, name, stamp = workspace(), f"{self.tool}/result", _stamp(basis)
        if (held := space.tools.get(name)) is not None and held.manifest["basis"] == stamp:
            return held

        def work(progress: Progress) -> None:
            archive = compute(progress)
            archive.manifest["basis"] = stamp
            space.tools = space.tools | {name: archive}  # a page may be reading the old dictionary

        if space.remembered(name, None, lambda: stamp) != stamp:  # a job for other settings is of no use now
            space.results[name] = (None, stamp)
            if job := space.jobs.get(name):
                job.progress.cancel()
                job.wait(10)
                space.jobs = {other: held for other, held in space.jobs.items() if other != name}
        if not is_long:
            with st.spinner(title):
                work(Progress())
            return space.tools[name]
        if not watch(name):
            st.caption("With these settings this takes a while, so it runs in the background.")
            if st.button("Run", type="primary", key=self.key("run")):
                space.start(name, title, work)
                st.rerun()
        return None


def _stamp(basis: object) -> str:
    return hashlib.sha256(json.dumps(basis, sort_keys=True).encode()).hexdigest()
