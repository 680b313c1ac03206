"""What all public functions share: `values`, messages that name arguments, and printed results."""

import ast
import inspect
import pickle
import re
from pathlib import Path

import pytest
import sympy

import temporal_algebra as ta
from temporal_algebra.errors import for_caller, naming_flags, warn

TREE = Path(__file__).parent.parent / "examples" / "cooling.dft"
A, B = ta.Event("A"), ta.Event("B")
pytestmark = pytest.mark.filterwarnings("ignore:the order of failures", "ignore:no mission time")
FUNCTIONS = {n: f for n in ta.__all__ if inspect.isfunction(f := getattr(ta, n))}
ANALYSES = [n for n, f in FUNCTIONS.items() if "model" in inspect.signature(f).parameters]
ANALYSES.remove("read_rates")
ARGUMENTS = {
    **{name: {"times": 100} for name in ("analyze", "quantify", "chain", "form", "sequences")},
    "simulate": {"times": 100, "runs": 20_000, "seed": 1},
    "importance": {"time": 100},
    "cutsets": {"time": 100},
    "convert": {"to": "dft"},
    "fuzzy": {"times": 100, "values": {"Power": "tri(1e-5,2e-5,3e-5)"}},
    "sweep": {"times": 100, "values": {"Power": [1e-5, 2e-5]}},
}


def analysed(name, model=TREE, **values):
    arguments = dict(ARGUMENTS.get(name, {}))
    if values:
        arguments["values"] = arguments.get("values", {}) | {
            sympy.Symbol(key): value for key, value in values.items()
        }
    return FUNCTIONS[name](model, **arguments)


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_takes_values(name):
    with pytest.raises(ta.InputError, match='did you mean "Pump"'):
        analysed(name, Pumb=0.01)
    if name in ARGUMENTS and name not in ("sweep", "analyze"):
        changed = ta.load(TREE).with_values({"Pump": 0.01})
        found = str(analysed(name, Pump=0.01))
        assert found == str(analysed(name, changed)) != str(analysed(name))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proofs")
    (folder / "one.proof").write_text("A * B = B * A")
    return [
        *map(analysed, ANALYSES),
        ta.form(TREE).terms[0],
        ta.compare(A, B),
        ta.prove("A + A * B = A"),
        ta.check(text="A * B = B * A"),
        ta.check(folder),
        ta.theorems("1"),
        ta.matches(A * (A < B) + (B < A) * (A < B), 1),
        ta.canonical_form(ta.PAND(A, B), basic=True),
        ta.algorithm_1(A + A * B),
    ]


def test_every_kind_of_result_prints_and_shows_in_a_notebook(results):
    formatter = pytest.importorskip("IPython.core.formatters").DisplayFormatter()
    classes = {c for n in ta.__all__ if inspect.isclass(c := getattr(ta, n))}
    kinds = {c for c in classes if re.search(r"\.(api|reporting|forms|rewriting)\.", c.__module__)}
    assert kinds <= set(map(type, results))
    for result in results:
        texts = [str(result)] if isinstance(result, ta.Term) else [str(result), repr(result)]
        for text in texts:
            assert text.strip(), type(result)
            assert not re.search(
                r"[A-Z]\w+\(\w+=|object at 0x|Fraction\(|array\(|\s--[a-z]", text
            ), text
        bundle, _ = formatter.format(result)
        # A conversion is the text of a file, which a notebook shows as it is.
        assert len(bundle) > 1 or bundle["text/plain"] == result.text.rstrip()


def test_a_printed_result_is_what_the_command_prints(cli):
    assert f"{ta.quantify(TREE, 100)}\n" in cli("quantify", TREE, "-t", 100).out
    assert "0.001441842" in str(ta.quantify(TREE, 100))


def test_python_names_arguments_and_the_command_line_flags(cli):
    with pytest.raises(ta.BudgetExceeded, match=r"raise Budget\(max_states=\.\.\.\)"):
        ta.quantify(TREE, 100, budget=ta.Budget(max_states=2))
    assert "raise --max-states" in cli("quantify", TREE, "-t", 100, "--max-states", 2).err
    with pytest.raises(ta.InputError) as caught:
        ta.quantify(A, 1)
    assert "values=" in caught.value.hint and "--" not in str(caught.value)
    with naming_flags():
        assert "--set" in pickle.loads(pickle.dumps(caught.value)).hint
    with pytest.warns(ta.ModelWarning, match='^use dependencies="sequential"$'):
        warn("use --dependencies sequential")


@pytest.mark.parametrize("name", ["--set", "a --runs b", "x -t y"])
def test_a_users_text_is_not_rewritten(name):
    with pytest.raises(ta.InputError, match=f'"{name}" is neither'):
        ta.load(TREE).with_values({name: 1})
    with pytest.raises(ta.InputError, match=f"^{name}: "):
        ta.load(name)
    with pytest.raises(ta.InputError, match=f"not '{name}'"):
        ta.Exponential(name)
    assert for_caller(f"give --set {name}=VALUE") == f'give values={{"{name}": VALUE}}'


def test_each_flag_in_a_message_has_its_argument():
    package, messages = Path(ta.__file__).parent, []
    for path in package.rglob("*.py"):
        if path.parent.name != "cli" and path.name != "errors.py":
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            texts = (n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings)
            messages += (t for t in texts if isinstance(t, str) and re.search(r"(^| )--[a-z]", t))
    assert len(messages) > 30
    assert [text for text in messages if re.search(r"(^| )--[a-z]", for_caller(text))] == []
