import datetime
from fractions import Fraction

import pytest
from openpyxl import Workbook

from temporal_algebra import InputError
from temporal_algebra.formats.rate_tables import read_rates

HEADER = ["Event", "Failure rate"]


def saved(folder, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "rates.xlsx")
    return folder / "rates.xlsx"


def test_a_table_is_found_behind_a_cover_sheet_a_title_and_a_margin(tmp_path):
    rows = [["Field data"], [], HEADER, ["A", 1.234], [7, "2,6E-04"], ["C", 0.1 + 0.2], ["D", 2]]
    path = saved(tmp_path, Cover=[["Read me"]], Rates=[[None, *row] for row in rows])
    expected = {"A": "1.234", "7": "0.00026", "C": "0.3", "D": "2"}
    assert read_rates(path) == {name: Fraction(text) for name, text in expected.items()}


def test_a_title_may_stand_left_of_the_table(tmp_path):
    path = saved(tmp_path, Rates=[["Field data"], [None, *HEADER], [None, "A", 0.5]])
    assert read_rates(path) == {"A": 0.5}


def test_a_second_table_is_named_in_a_warning(tmp_path):
    path = saved(tmp_path, New=[HEADER, ["A", 1]], Old=[HEADER, ["A", 2]])
    with pytest.warns(match='only the sheet "New" is read, and not .*Old'):
        assert read_rates(path) == {"A": 1}


@pytest.mark.parametrize("cell", ["=1/500", datetime.date(2024, 1, 5), "#DIV/0!", None])
def test_a_cell_without_a_number_is_refused_with_its_row(tmp_path, cell):
    with pytest.raises(InputError, match=r"rates\.xlsx.*3"):
        read_rates(saved(tmp_path, Rates=[HEADER, ["A", 1], ["B", cell]]))


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / "rates.xlsx").write_text("name,value\nA,1\n")
    with pytest.raises(InputError, match="not a workbook"):
        read_rates(tmp_path / "rates.xlsx")
