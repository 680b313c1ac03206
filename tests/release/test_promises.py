"""Holds today's code against the record of each release. Additions pass; losses do not."""

import json
import math
import pickle
import shutil
from pathlib import Path

import pytest
import sympy

import temporal_algebra as ta
from tests.release import record
from tests.support.formula_reading import closed_form

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/runs.jsonl"))
# These hold text for people, a time or a random sample, so only their type is promised.
FREE = {"method", "seconds", "error", "meaning", "latex", "labels", "text", "skipped_because"}
FREE |= {"interval", "mttf_interval"}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def rows(release, name):
    lines = (release / f"{name}.jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]


def every(name, label):
    cases = [(release, row) for release in RELEASES for row in rows(release, name)]
    return pytest.mark.parametrize(("release", "old"), cases, ids=[label(r) for _, r in cases])


every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def broken_calls(old, new):
    """Why a call that fitted the `old` parameters may not fit the `new` ones."""
    by_name = {p["name"]: p for p in new}
    for place, p in enumerate(old):
        if p["kind"].startswith("VAR_"):
            if p["kind"] not in {q["kind"] for q in new}:
                yield f"{p['name']} takes no more"
        elif (now := by_name.get(p["name"])) is None:
            yield f"{p['name']} is gone"
        elif p["kind"] in POSITIONAL and (new.index(now), now["kind"]) != (place, p["kind"]):
            yield f"{p['name']} has moved"
        elif "default" in p and now.get("default") != p["default"]:
            yield f"{p['name']} has another default"
    known = {p["name"] for p in old}
    for p in new:
        if not (p["name"] in known or "default" in p or p["kind"].startswith("VAR_")):
            yield f"{p['name']} is newly required"


def losses(old, new, path=()):
    """Where `new` lacks a key of `old`, or gives it another value."""
    key = path[-1] if path else None
    if key in FREE or path[-2:-1] == ("symbols",) or (key == "reason" and " " in (old or "")):
        same = type(old) is type(new)
    elif isinstance(old, dict) and isinstance(new, dict):
        yield from ((*path, name) for name in old if name not in new)
        for name in old.keys() & new.keys():
            yield from losses(old[name], new[name], (*path, name))
        return
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from losses(*pair, (*path, place))
        return
    elif isinstance(old, float) and isinstance(new, int | float):
        same = math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-15)
    else:
        same = old == new
    if not same:
        yield path


def formula_value(data):
    """A closed form at one generic point. An integral is only asked to stay an integral."""
    if "Integral" in json.dumps([data["formula"], data["definitions"]]):
        return "integral"
    expression = closed_form(data)
    symbols = sorted(expression.free_symbols, key=str)
    point = {symbol: sympy.Rational(1, sympy.prime(n)) for n, symbol in enumerate(symbols, 2)}
    return [list(map(str, symbols)), float(expression.xreplace(point).evalf(20, maxn=1000))]


def by_meaning(data):
    """`data` without the freedom that we keep: how a formula is laid out, and a proof's route."""
    data = dict(data)
    if "formula" in data:
        data |= {"formula": formula_value(data), "definitions": type(data["definitions"])}
        data["symbols"] = {"t": data["symbols"]["t"]}
    if formulas := data.get("formulas"):
        # Read as sympy reads them, so that only the order of terms is free.
        data["formulas"] = {name: sympy.sympify(text) for name, text in formulas.items()}
        data |= {n: sympy.sympify(data[n]) for n in formulas if isinstance(data.get(n), str)}
    if derivation := data.get("derivation"):
        data["derivation"] = {
            **derivation,
            "steps": {key: type(v) for step in derivation["steps"] for key, v in step.items()},
            "result": derivation["steps"][-1]["expression"],
        }
    if factored := data.get("factored"):
        expression = ta.parse(factored["expression"])
        for name, text in reversed(factored["definitions"]):
            expression = expression.subs(name, ta.parse(text))
        data["factored"] = expression
    if "theorems" in data:
        data["theorems"] = {str(theorem["number"]): theorem for theorem in data["theorems"]}
    return data


def without_skipped(old, new):
    """A part that a release left out may be given later; nothing new may be left out."""
    if "skipped" in old:
        old["skipped"] = [part for part in old["skipped"] if part in new["skipped"]]
    return old


@every_release
def test_public_names_take_the_same_calls(release):
    today = record.public_names()
    assert [name for name, _ in rows(release, "names") if name not in today] == []
    broken = {
        name: faults
        for name, old in rows(release, "names")
        if old is not None and (faults := list(broken_calls(old, today[name])))
    }
    assert broken == {}


@every_release
def test_flags_are_given_the_same_way(release):
    today, recorded = record.flags(), dict(rows(release, "flags"))
    for flag, old in recorded.items():
        new = today[flag]
        assert new["values"] == old["values"], flag
        assert new["multiple"] >= old["multiple"], flag
        assert new["required"] <= old["required"], flag
        assert not new["choices"] or set(new["choices"]) >= set(old["choices"] or [None]), flag
    commands = {flag.split()[0] for flag in recorded}
    added = [flag for flag in today if flag not in recorded and flag.split()[0] in commands]
    assert [flag for flag in added if today[flag]["required"]] == []


@every("runs", lambda run: run["call"])
def test_calls_and_stored_files_give_the_same_json(release, old, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release / "files", tmp_path / "files"))
    new = record.outcome(old["call"])
    assert new["status"] == old["status"]
    for before, now in zip(old["json"], new["json"], strict=True):
        if old["call"].startswith("simulate"):
            # The random stream is not promised, so the two estimates need only overlap.
            (low, high), (old_low, old_high) = now["interval"][0], before["interval"][0]
            assert low < old_high and old_low < high
            before = {**before, "unreliability": now["unreliability"], "mttf": now["mttf"]}
        assert list(losses(by_meaning(without_skipped(dict(before), now)), by_meaning(now))) == []


@every_release
def test_pickled_expressions_load(release):
    expressions = pickle.loads((release / "expressions.pickle").read_bytes())
    assert len(expressions) == len(record.EXPRESSIONS)
    assert all(ta.parse(text) is expression for text, expression in expressions.items())


def test_a_break_is_noticed():
    old = record.parameters(lambda model, times=None, *, mttf=False: None)
    for broken in (
        lambda model, *, mttf=False: None,
        lambda times=None, model=None, *, mttf=False: None,
        lambda model, times=None, *, mttf=True: None,
        lambda model, times=None, *, mttf=False, rule: None,
    ):
        assert list(broken_calls(old, record.parameters(broken)))
    assert list(losses({"a": [0.5], "b": 1}, {"a": [0.5000001], "c": 1})) == [("b",), ("a", 0)]
    assert RELEASES
