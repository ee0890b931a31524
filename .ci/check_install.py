"""Checks an installed Pricing Workbench from outside the checkout: its commands, and its dashboard with its theme.

python .ci/check_install.py PATH_OF_THE_PRICING_COMMAND
"""

import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.browser.driving import dashboard, visiting

SPEC = '[data]\nclaims = "claims"\namount = "amount"\n[factors]\nfuel = { kind = "category" }\n'

with tempfile.TemporaryDirectory() as name:
    folder, pricing = Path(name), str(Path(sys.argv[1]).absolute())
    (folder / "m.toml").write_text(SPEC)
    for line in (
        "simulate motor --rows 2000 --out m.csv",
        "fit m.toml m.csv --out m.model",
        "plan m.model --data m.csv --out m.html --out m.xlsx",
    ):
        subprocess.run([pricing, *line.split()], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    with dashboard(folder / "projects", command=[pricing], folder=folder) as address, visiting(address) as visitor:
        button = visitor.page.get_by_test_id("stBaseButton-primary").first
        assert button.evaluate("b => getComputedStyle(b).backgroundColor") == "rgb(0, 114, 178)", "the theme is missing"
        visitor.click("Try the sample")
        visitor.sees("Test deviance")
        visitor.go("Boosting")  # it trains in a second process, which must find the package too
        visitor.click("Grow the trees")
        visitor.sees("Test deviance")
print("The installed product works.")
