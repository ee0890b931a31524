"""What a page says of an error or a notice, and that counts agree with their words."""

import ast
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.errors import SpecError, error_from_json, on_screen
from pricing_core.rating.plan import Loadings
from pricing_core.spec import BandsSpec, DataSpec, PrepareSpec, SplitSpec

CORE = Path(pc.__file__).parent
#: Only the command reaches these.
OF_THE_COMMAND = {"engines/choosing.py", "engines/sampling.py", "engines/spark.py"}


@pytest.mark.parametrize(
    ("table", "values", "shown"),
    [
        (Loadings, {"expenses": 1.2}, "'Expenses' must be under 100%, but it is 120%."),
        (Loadings, {"large_losses": -0.035}, "'Large losses' must be at least 0%, but it is -3.5%."),
        (Loadings, {"minimum_premium": -5.0}, "'Minimum premium' must be at least 0, but it is -5."),
        (SplitSpec, {"test": 0.6, "holdout": 0.5}, "'Test' and 'Holdout' together leave no rows to train on."),
        (BandsSpec, {"edges": [np.inf]}, "'Bands start at' takes only ordinary numbers, and not inf."),
        (BandsSpec, {"edges": [40, 30]}, "'Bands start at' must rise from first to last, but they are 40, 30."),
        (
            DataSpec,
            {"claims": "claims", "policy_id": "claims"},
            "Column 'claims' cannot be both claims and 'Policy number'.",
        ),
        (
            PrepareSpec,
            {"claims": {"inflation": 0.03}},
            "Give both 'Inflation a year' and the date to 'Inflate to', or neither.",
        ),
    ],
)
def test_a_wrong_setting_is_told_in_the_words_of_its_box(table, values, shown):
    with pytest.raises(SpecError, match=r"^In the ") as raised:
        table.build(values)
    assert on_screen(raised.value) == shown
    passed_on = error_from_json(raised.value.within("Peril 'Fire': ").to_json())
    assert on_screen(passed_on) == f"Peril 'Fire': {shown}"


def test_a_page_drops_only_the_brackets_that_are_for_other_ways_in():
    assert on_screen("Choose the mark (--decimal), or not (short_rows= in Python).") == "Choose the mark, or not."
    for text in ("It is empty (3 rows).", "Column 'rate (--old)' is empty.", "It has a level (a--b)."):
        assert on_screen(text) == text


def sentences(path):
    """Each text in a module that is no docstring, with an x for whatever is filled in."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    skipped = [node.value for node in nodes if isinstance(node, ast.Expr)]
    skipped += [part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values]
    for node in set(nodes) - set(skipped):
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "x" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def test_no_message_of_the_core_shows_a_flag_on_a_page():
    paths = [path for path in CORE.rglob("*.py") if path.relative_to(CORE).as_posix() not in OF_THE_COMMAND]
    flagged = [
        (path.name, text)
        for path in paths
        if re.search(r"--[a-z{]", path.read_text(encoding="utf-8"))
        for text in sentences(path)
        if re.search(r"[ (]--[a-z]{2}", on_screen(text))
    ]
    assert flagged == []


@pytest.mark.parametrize(
    ("unclaimed", "problem", "treatment"),
    [(["d"], "'zone: d' has exposure", "Its relativity is"), (["c", "d"], "'zone: d' have", "Their relativities are")],
)
def test_a_verb_agrees_with_the_levels_that_it_follows(unclaimed, problem, treatment):
    rows = pd.DataFrame({"zone": list("aaabbcd") * 100})
    rows["claims"] = (rows.index % 3 == 0) * ~rows["zone"].isin(unclaimed) * 1
    with warnings.catch_warnings(action="ignore", category=pc.PricingWarning):
        model = pc.fit(pc.Spec.build({"data": {"claims": "claims"}, "factors": {"zone": {"kind": "category"}}}), rows)
    (notice,) = [notice for notice in model.notices if notice.code == "no_claims"]
    assert problem in notice.problem and notice.treatment.startswith(treatment)
