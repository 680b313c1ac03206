"""Large files within the limits are read, and those past them are refused."""

import pytest

from temporal_algebra import convert, load, read_rates
from temporal_algebra.formats.text_files import MAX_FILE_BYTES, MAX_ITEMS
from tests.support.content import content


def in_model(definitions):
    gate = '<define-gate name="T"><basic-event name="A"/></define-gate>'
    return (
        f'<opsa-mef><define-fault-tree name="t">{gate}{definitions}</define-fault-tree></opsa-mef>'
    )


def doublings(count):
    """Each parameter uses the one before it twice."""
    text = '<define-parameter name="p0"><system-mission-time/></define-parameter>'
    for i in range(count):
        twice = f'<parameter name="p{i}"/>' * 2
        text += f'<define-parameter name="p{i + 1}"><mul>{twice}</mul></define-parameter>'
    return text


def group(index):
    members = "".join(f'<basic-event name="E{index}-{i}"/>' for i in range(14))
    factors = '<factor><float value="0.1"/></factor>' * 13
    return (
        f'<define-CCF-group name="G{index}" model="MGL"><members>{members}</members><distribution>'
        f'<float value="0.1"/></distribution><factors>{factors}</factors></define-CCF-group>'
    )


HUGE_EVENT = '<define-basic-event name="E{}"><parameter name="p13"/></define-basic-event>'
PLAIN_EVENT = '<define-basic-event name="A"><float value="0.1"/></define-basic-event>'
PAST_A_LIMIT = {
    "statements.dft": (lambda: ";" * (MAX_ITEMS + 1), "2,000,000 statements"),
    "objects.json": (lambda: "[" + "{}," * MAX_ITEMS, "2,000,000 objects"),
    "tags.xml": (lambda: "<or>" * (MAX_ITEMS + 1), "2,000,000 tags"),
    "rows.csv": (lambda: "A,1\n" * (MAX_ITEMS + 1), "2,000,000 rows"),
    "brackets.dft": (lambda: f"A lambda={'(' * 5000}1;", "nested 64 deep"),
    "signs.dft": (lambda: f"A lambda={'-' * 5000}1;", "nested 64 deep"),
    "formula.dft": (lambda: f"A lambda={'1+' * 20000}1;", "20,000 characters"),
    "digits.dft": (lambda: f"A lambda={'1' * 5000};", "400 characters"),
    "exponent.dft": (lambda: "A lambda=1e-999999999;", "outside 1e-300"),
    "phases.dft": (lambda: "A lambda=1 phases=1e9;", "from 1 to 10,000"),
    "name.dft": (lambda: f"toplevel A; {'A' * 1001} lambda=1;", "1,000 characters"),
    "nesting.json": (lambda: "[" * 100_000, "nested too deeply"),
    "nesting.xml": (lambda: "<not>" * 100_000, "nested 200 deep"),
    "label.xml": (lambda: "<opsa-mef><label>" + "<b>" * 100_000, "nested 200 deep"),
    "doubling.xml": (lambda: in_model(doublings(60)), "10,000 operations"),
    "copies.xml": (
        lambda: in_model(PLAIN_EVENT + doublings(13) + "".join(map(HUGE_EVENT.format, range(300)))),
        "expands past the limit",
    ),
    "groups.xml": (
        lambda: in_model(PLAIN_EVENT + "".join(map(group, range(200)))),
        "expands past the limit",
    ),
    "cell.csv": (lambda: "A," + "1" * 200_000, "field larger than"),
    # A pattern that backtracks would take hours over these.
    "quotes.dft": (lambda: '\\"„' * 300_000, "not closed"),
    "quotes.xml": (lambda: "<or>" + "=«=‘" * 300_000, "not well-formed"),
    "quotes.csv": (lambda: ";«" * 300_000, "not a known heading"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit(refusal, name):
    text, cause = PAST_A_LIMIT[name]
    assert cause in refusal(text(), name, read_rates if name.endswith(".csv") else load)


def test_a_file_that_is_too_large(refusal):
    assert "larger than the limit of 64 MB" in refusal(bytes(MAX_FILE_BYTES + 1), "m.dft")


def test_formulas_nested_up_to_the_limit_fit_on_the_stack(saved):
    formula = "<not>" * 190 + '<basic-event name="B"/>' + "</not>" * 190
    value = "<abs>" * 190 + '<float value="0.5"/>' + "</abs>" * 190
    definitions = (
        f'{PLAIN_EVENT}<define-gate name="G">{formula}</define-gate>'
        f'<define-basic-event name="B">{value}</define-basic-event>'
    )
    assert len(load(saved(in_model(definitions), "m.xml"), top="G").gates) == 191


@pytest.mark.parametrize("to", ["dft", "json", "xml"])
def test_a_chain_of_gates_5000_deep(saved, tmp_path, to):
    lines = [f"G{i} {'or' if i % 2 else 'and'} E{i} G{i + 1}; E{i} lambda=1;" for i in range(5000)]
    tree = load(saved("\n".join(["toplevel G0; G5000 lambda=1;", *lines]), "deep.dft"))
    convert(tree, tmp_path / f"out.{to}")
    assert content(load(tmp_path / f"out.{to}")) == content(tree)
