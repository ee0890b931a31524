"""Writes the workbooks in this folder, which takes LibreOffice.

python -m tests.files.workbooks.writing
"""

import subprocess
import tempfile
from pathlib import Path

from tests.files.making import workbook

FOLDER = Path(__file__).parent

ROWS = [
    ["Motor book"],
    ["zone", "claims", "cost", "ratio"],
    ["North", 1, "=50*2", '=""'],
    [None, 3, "=1/0", "=1/0"],
    ["South", 2, "=NA()", "=1/0"],
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "book.xlsx"
        source.write_bytes(workbook(merge="A3:A4", Notes=[["read me"]], Book=ROWS))
        for suffix in ("xlsx", "xls", "ods"):
            profile = f"-env:UserInstallation={(Path(scratch) / 'profile').as_uri()}"
            subprocess.run(
                ["soffice", profile, "--headless", "--convert-to", suffix, "--outdir", FOLDER, source], check=True
            )
