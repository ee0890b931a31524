"""Errors and notices are data, and are worded last."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from pricing_app.worker import run_in_worker
from pricing_core.data.columns import Rows
from pricing_core.errors import MOST_ROWS, DataError, FitError, SpecError, error_from_json
from pricing_core.messages import InAll, Line, Row
from pricing_core.notices import Notice, about_error
from pricing_core.progress import Progress
from pricing_core.storage.archive import Archive


def test_plain_text_is_enough():
    error = DataError("It is {wrong} in row 3.")
    assert str(error) == "It is {wrong} in row 3."
    assert error.args == (str(error),)
    assert str(error.relocated(lambda position: position + 100)) == str(error)


def test_a_finished_message_takes_facts_beside_it():
    error = DataError("Periods overlap.", code="overlap", column="start", rows=np.arange(1, 5001), amount=np.int64(7))
    assert str(error) == "Periods overlap."
    assert (error.code, error.column, error.count, error.amount) == ("overlap", "start", 5000, 7.0)
    assert error.rows == tuple(range(1, MOST_ROWS + 1))


def test_a_finished_message_that_is_moved_also_names_the_row_of_the_file():
    error = DataError("Row 3 overlaps.", rows=[3]).relocated(lambda position: position + 100)
    error = error.relocated(lambda position: position + 1000)
    assert error.rows == (1103,)
    assert str(error).endswith("In the whole file, see row 1103.")


@pytest.mark.parametrize("kind", [DataError, FitError, SpecError])
def test_context_and_json_keep_the_type_and_the_fields(kind):
    message = ("Row ", Row(np.int64(3)), " on line ", Line(4), InAll(9), " holds 'é'.")
    error = kind(*message, advice="Mend it.", code="odd", column="age", target="severity", amount=1.5)
    wider = error.within("Peril 'Fire': ", peril="Fire")
    back = error_from_json(wider.to_json())
    assert type(back) is kind
    assert vars(back) == vars(wider)
    assert (back.peril, back.rows, back.count, back.lines) == ("Fire", (3,), 9, (4,))
    assert str(back) == "Peril 'Fire': Row 3 on line 4 (9 rows in all) holds 'é'. Mend it."
    assert "Row 13 on line 24 (9 rows or more)" in str(back.relocated(lambda position: position + 10, 20))
    assert error.peril is None


def test_a_notice_of_an_error_keeps_its_facts_through_json():
    error = DataError("No. 1 is odd in row ", Row(3), ".", advice="Mend it. Now.", column="age", amount=5)
    notice = Notice.model_validate_json(about_error("odd", error).model_dump_json()).relocated(10)
    assert (notice.problem, notice.treatment) == ("No. 1 is odd in row 13", "Mend it. Now.")
    assert (notice.column, notice.amount) == ("age", 5)


def refusing_task(request, progress):
    Rows(pd.DataFrame({"age": ["1", "old", "old"]})).floats("age")


def test_an_error_comes_whole_from_the_training_worker():
    with pytest.raises(DataError, match="row 2 holds 'old'") as caught:
        run_in_worker(refusing_task, Archive(), Progress())
    assert (caught.value.code, caught.value.column, caught.value.rows) == ("not_a_number", "age", (2, 3))


def test_code_that_runs_on_a_batch_writes_no_row_number_into_its_text():
    """An engine could not move such a number, and the user would be sent to the wrong row. Use `Row`."""
    core = Path(pc.__file__).parent
    files = [core / "model.py", *(core / "data").glob("*.py"), *(core / "factors").glob("*.py")]
    # Risk groups are learned from the summed cells, which know their rows in the file.
    in_batches = [file for file in files if file.name != "risk_groups.py"]
    written_in = re.compile(r"\b[Rr]ow \{[^}]*\+ 1\}")
    assert [file.name for file in in_batches if written_in.search(file.read_text(encoding="utf-8"))] == []
