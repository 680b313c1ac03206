"""The trusted part, given evidence that the search would never bring."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

from temporal_algebra import Event, parse
from temporal_algebra.rewriting import replay as trusted
from temporal_algebra.rewriting.catalogue import named
from temporal_algebra.rewriting.replay import Application, Refusal, Rewrite, replay

a, b, x, y, HOLE = map(Event, ["a", "b", "x", "y", "hole"])
FOURTEEN, TWENTY = named(["14", "20"])
RIGHT = Rewrite(FOURTEEN, False, {a: x, b: y})


def replayed(rewrite=RIGHT, context="z + hole", before="z + x * (x < y)", after="z + (x < y)"):
    applications = [Application(parse(context), {HOLE: rewrite})]
    return replay(parse(before), parse(after), applications, [FOURTEEN, TWENTY], {"x", "y"})


def test_true_evidence_is_accepted():
    assert replayed() == {FOURTEEN}
    assert replayed(Rewrite(TWENTY, True, {a: x, b: y}), before="z", after="z + (x ~ y)") == {
        TWENTY
    }


@pytest.mark.parametrize(
    ("forged", "cause"),
    [
        ({"rewrite": replace(RIGHT, theorem=named(["5"])[0])}, "not among the cited"),
        ({"rewrite": replace(RIGHT, theorem=replace(FOURTEEN, right=a))}, "not among the cited"),
        ({"rewrite": replace(RIGHT, bindings={a: y, b: x})}, "does not stand at"),
        ({"rewrite": replace(RIGHT, bindings={a: x})}, "bindings are not"),
        ({"rewrite": replace(RIGHT, bindings={a: x, b: y, x: y})}, "bindings are"),
        ({"rewrite": replace(RIGHT, backwards=True)}, "does not stand at"),
        ({"context": "z * hole"}, "does not stand at"),
        ({"before": "x * (x < y)"}, "does not stand at"),
        ({"after": "z + (y < x)"}, "do not end at"),
        ({"rewrite": Rewrite(TWENTY, False, {a: x, b: x})}, "distinct events"),
        ({"rewrite": Rewrite(TWENTY, False, {a: x, b: x * y})}, "distinct events"),
        ({"rewrite": Rewrite(TWENTY, False, {a: x, b: Event("z")})}, "distinct events"),
    ],
)
def test_forged_evidence_is_refused(forged, cause):
    with pytest.raises(Refusal, match=cause):
        replayed(**forged)


def test_a_missing_application_is_refused():
    with pytest.raises(Refusal, match="do not end at"):
        replay(parse("x * (x < y)"), parse("x < y"), [], [FOURTEEN], ())


def test_it_is_small_and_imports_only_the_nodes():
    source = Path(trusted.__file__).read_text("utf-8")
    imports = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    modules = {getattr(node, "module", None) for node in imports}
    assert modules == {"collections.abc", "dataclasses", "temporal_algebra.algebra.nodes"}
    assert source.count("\n") <= 300
