"""The Aralia trees, against the corpus's values and against SCRAM itself."""

import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from temporal_algebra import Budget, BudgetExceeded, cutsets, importance, quantify

SIX_DIGITS = 1e-5
SCRAM_NAMES = {
    "birnbaum": "MIF",
    "criticality": "CIF",
    "fussell_vesely": "DIF",
    "raw": "RAW",
    "rrw": "RRW",
}


def test_every_tree_has_its_reference_value(corpus, expected):
    wanted = {n: row["unreliability"] for n, row in expected.items() if n.startswith("aralia/")}
    found = {name: quantify(corpus / name).unreliability[0] for name in wanted}
    assert wanted and found == pytest.approx(wanted, rel=SIX_DIGITS, abs=0)


def test_a_tree_that_is_too_hard_stops_at_the_budget(corpus):
    with pytest.raises(BudgetExceeded, match="max_states="):
        quantify(corpus / "aralia/nus9601.xml", budget=Budget(max_states=5000))


@pytest.mark.skipif(not shutil.which("scram"), reason="scram is not installed")
@pytest.mark.parametrize("name", ["chinese", "baobab2", "das9208", "isp9606"])
def test_cut_sets_and_importance_are_scrams(corpus, name):
    path = corpus / "aralia" / f"{name}.xml"
    run = subprocess.run(["scram", "--bdd", "--importance", "true", path], capture_output=True)
    report = ElementTree.fromstring(run.stdout)
    products = [sorted(e.get("name") for e in each) for each in report.iterfind(".//product")]
    found = cutsets(path)
    assert found.count == int(report.find(".//sum-of-products").get("products"))
    assert sorted(map(list, found.cut_sets)) == sorted(products)

    measures = importance(path).importance
    events = report.findall(".//importance/basic-event")
    assert events
    for event in events:
        own = measures[event.get("name")]
        wanted = {ours: float(event.get(theirs)) for ours, theirs in SCRAM_NAMES.items()}
        assert {key: getattr(own, key) for key in wanted} == pytest.approx(wanted, SIX_DIGITS, 0)
