"""Programs read a report's tables: each that a release gave stays, with its columns and rows."""

import json
from pathlib import Path

import pytest

from tests.release.record_tables import outline

HERE = Path(__file__).parent
CASES = [
    pytest.param(HERE / path.stem.removeprefix("tables-"), model, tables, id=model)
    for path in sorted(HERE.glob("tables-*.jsonl"))
    for model, tables in map(json.loads, path.read_text(encoding="utf-8").splitlines())
]


@pytest.mark.parametrize(("release", "model", "old"), CASES)
def test_no_table_column_or_row_is_lost(release, model, old):
    new = outline(model, release)
    assert old.keys() <= new.keys()
    for key, table in old.items():
        assert new[key]["columns"][: len(table["columns"])] == table["columns"], key
        assert set(table["rows"]) <= set(new[key]["rows"]), key
