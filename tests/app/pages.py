"""The dashboard without a browser, driven by the labels that a user sees."""

from functools import cache
from pathlib import Path

from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest

from pricing_app.screens.navigation import STEPS

ROOT = Path(__file__).parents[2]

# Each new AppTest would search every installed package for components, which takes longer than drawing a page.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


class Tab:
    """One browser tab. Every step checks that the page shows no traceback."""

    def __init__(self, page="home", project=None):
        self.app = AppTest.from_file(ROOT / "app.py", default_timeout=120)
        if project:
            self.app.query_params["project"] = project
        self.run()
        if page != "home":
            self.go(page)

    @property
    def project(self):
        return self.app.session_state["project"]

    @property
    def space(self):
        return self.project.space

    @property
    def errors(self):
        return " ".join(error.value for error in self.app.error).replace("\\", "").replace("\u2060", "")

    @property
    def text(self):
        kinds = ("markdown", "caption", "info", "warning", "success", "error", "subheader", "toast")
        words = " ".join(element.value for kind in kinds for element in getattr(self.app, kind))
        return words.replace("\\", "").replace("\u2060", "")

    @property
    def figures(self):
        return {metric.label: metric.value.replace("\\", "") for metric in self.app.metric}

    @property
    def cells(self):
        return " ".join(table.value.to_csv() for table in self.app.table).replace("\\", "").replace("\u2060", "")

    def view(self, title):
        """Open one of the tabs that are worked out only when open."""
        (key,) = [key for key in self.app.session_state if " view/" in key and title in key.split("/")]
        self.app.session_state[key] = title
        return self.run()

    def each_view(self):
        """Open every such tab, and give the errors that they show."""
        keys = [key for key in self.app.session_state if " view/" in key and not key[0].isdigit()]
        titles = [title for key in keys for title in key.split("/")[1:]]
        return list(filter(None, [self.errors, *(self.view(title).errors for title in titles)]))

    def run(self):
        self.app.run()
        assert not self.app.exception, [(fault.value, fault.stack_trace[-3:]) for fault in self.app.exception]
        return self

    def go(self, page):
        self.app.switch_page(STEPS[page].path)
        return self.run()

    def widget(self, kind, label):
        found = [widget for widget in getattr(self.app, kind) if widget.label == label]
        assert found, f"no '{label}' among {[widget.label for widget in getattr(self.app, kind)]}"
        return found[0]

    def click(self, label):
        self.widget("button", label).click()
        return self.run()

    def undo_words(self, verb="Undo"):
        """What the Undo button says that it will take back. None if there is no such button."""
        return next((button.label.partition(": ")[2].replace("\\", "") for button in self._moves(verb)), None)

    def undo(self, verb="Undo"):
        (button,) = self._moves(verb)
        button.click()
        return self.run()

    def redo(self):
        return self.undo("Redo")

    def _moves(self, verb):
        return [button for button in self.app.button if button.label.startswith(f"{verb}: ")]

    def set(self, kind, label, value):
        self.widget(kind, label).set_value(value)
        return self.run()

    def fill(self, label, number):
        """Type a number in its box, and leave the page as it is, as in a form."""
        self.widget("text_input", label).set_value("" if number is None else str(number))
        return self

    def type(self, label, number):
        return self.fill(label, number).run()

    def number(self, label):
        """What a number's box shows."""
        text = self.widget("text_input", label).value
        return float(text) if text else None

    def choose(self, label, title):
        box = self.widget("selectbox", label)
        box.set_value(box.options.index(title))
        return self.run()

    def upload(self, content, name="portfolio.csv", label=None):
        """A DataFrame is uploaded as CSV."""
        raw = content if isinstance(content, bytes) else content.to_csv(index=False).encode()
        uploader = self.app.file_uploader[0] if label is None else self.widget("file_uploader", label)
        uploader.set_value((name, raw, "application/octet-stream"))
        return self.run()

    def upload_together(self, *paths):
        self.app.file_uploader[0].set_value(
            [(path.name, path.read_bytes(), "application/octet-stream") for path in paths]
        )
        return self.run()

    def wait(self):
        for job in self.space.jobs.values():
            job.wait(300)
        return self.run()
