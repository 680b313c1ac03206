"""Records the names of a release's report tables, with their columns and row labels.

With that release installed: python record_tables.py RELEASE_FOLDER > tables-N.jsonl
"""

import csv
import io
import json
import sys
import tempfile
import warnings
from pathlib import Path

import temporal_algebra as ta

RACE = """toplevel T; T or P Y; P pand L R; L wsp A S; R wsp B S; F fdep X A B;
A lambda=1; B lambda=2; S lambda=1 dorm=0; X lambda=1; Y lambda=0.1;"""
MODELS = ["cooling.dft", "feedwater.xml", "papers/te2.dft", "repair/pump.dft", "race", "fixed"]
MODELS += ["repair/alarm.dft"]
WRITTEN = {"race": RACE, "fixed": "toplevel T; T and A B; A prob=0.1; B prob=0.2;"}
LABELLED_BY = {"sequences": 1, "cut-sets": 1, "curve": None}
"""The column that names a table's rows, where it is not the first."""


def outline(model, folder):
    """For each table of the model's report, its headings and the labels of its rows."""
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch:
        warnings.simplefilter("ignore")
        path = Path(folder, "files", model)
        if model in WRITTEN:
            (path := Path(scratch, "tree.dft")).write_text(WRITTEN[model])
        tables = ta.report(path, 10).tables()
    found = {}
    for key, text in tables.items():
        header, *rows = csv.reader(io.StringIO(text))
        column = LABELLED_BY.get(key, 0)
        found[key] = {"columns": header, "rows": [r[column] for r in rows if column is not None]}
    return found


if __name__ == "__main__":
    for model in MODELS:
        print(json.dumps([model, outline(model, sys.argv[1])], ensure_ascii=False))
