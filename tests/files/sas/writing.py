"""Writes the SAS files in this folder from `TABLE`.

python -m tests.files.sas.writing
"""

import datetime
import gzip
from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).parent

TABLE = pd.DataFrame(
    {
        "zone": ["Zürich", "Genève", "NA", ""],
        "postcode": ["01234", "75001", "01234", "75001"],
        "start": [datetime.date(2020, 2, 1), datetime.date(1959, 12, 31), datetime.date(9999, 12, 31), None],
        "claims": [1.0, 0.0, 2.0, 0.0],
        "cost": [1200.5, 0.0, -300.1, None],
        "remark": ["a remark of more than sixteen letters", "", "", ""],
    }
)

if __name__ == "__main__":
    import pyreadstat

    long = TABLE.rename(columns={"cost": "incurred_claims_cost"})
    pyreadstat.write_sas7bdat(long, FOLDER / "book.sas7bdat")
    pyreadstat.write_xport(TABLE, FOLDER / "version5.xpt", file_format_version=5)
    pyreadstat.write_xport(long, FOLDER / "version8.xpt", column_labels={"zone": "Where the vehicle is kept " * 3})
    for name in ("book.sas7bdat", "version5.xpt", "version8.xpt"):
        (FOLDER / f"{name}.gz").write_bytes(gzip.compress((FOLDER / name).read_bytes(), mtime=0))
        (FOLDER / name).unlink()
