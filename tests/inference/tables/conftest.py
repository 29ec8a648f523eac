import openpyxl
import pytest

import tdecg_opt as td
from tests.small_table import LAB


@pytest.fixture
def read(tmp_path):
    def read(contents, **options):
        path = tmp_path / "table"
        if isinstance(contents, openpyxl.Workbook):
            contents.save(path)
        else:
            path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return td.read_measurements(path, LAB, **options)

    return read
