"""Undo and Redo, at the top of every page."""

from streamlit.delta_generator import DeltaGenerator

from pricing_app.projects import Project
from pricing_app.screens.display import plain
from pricing_app.screens.state import ask_to_move

_LONGEST_LABEL = 70


class UndoBar:
    """It is drawn before the page, which may end in a fault, and again afterwards if the page made a change."""

    def __init__(self, place: DeltaGenerator) -> None:
        row = place.container(horizontal=True, gap="medium", wrap=False)
        self._places = {"Undo": row.empty(), "Redo": row.empty()}
        self._drawn: list[tuple[str, ...]] = []

    def show(self, project: Project) -> None:
        history = project.history
        shown = (project.identity, history.position, *(step.words for step in history.done[-1:]))
        if shown in self._drawn:
            return
        self._drawn.append(shown)
        for verb, steps in (("Undo", history.done), ("Redo", history.undone)):
            if not steps:
                self._places[verb].empty()
                continue
            label = f"{verb}: {steps[-1].words}"
            is_long = len(label) > _LONGEST_LABEL
            self._places[verb].button(
                plain(f"{label[: _LONGEST_LABEL - 1]}…" if is_long else label),
                key=f"{verb}/{hash(shown)}",
                help=plain(label) if is_long else None,
                on_click=ask_to_move,
                args=(verb == "Undo", history.position),
                icon=f":material/{verb.lower()}:",
                type="tertiary",
            )
