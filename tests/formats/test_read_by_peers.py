"""What we write, Storm and SCRAM read with our value, or a warning says that they will not."""

import random
import re
import warnings
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from temporal_algebra import Exponential, Parameter, Probability, chain, convert, load, quantify
from temporal_algebra.formats.export_names import names_in, with_names
from temporal_algebra.formats.galileo_reader import parse_galileo
from temporal_algebra.formats.openpsa.reader import parse_openpsa
from temporal_algebra.model.lifetimes import map_quantities
from temporal_algebra.model.quantities import combine
from temporal_algebra.model.tree import Gate, Kind
from tests.support.galileo import galileo_text, tree_of
from tests.support.peers import (
    prism_values,
    scram_probability,
    storm_tree,
    storm_unreliability,
)
from tests.support.random_trees import EVERYTHING, STATIC, random_tree
from tests.support.static_trees import random_static_tree

pytestmark = pytest.mark.filterwarnings(
    "ignore::temporal_algebra.ModelWarning", "ignore:DFT has modeling"
)

INPUTS = Path(__file__).parents[1] / "inputs"
NAMES = [
    *("P", "P 1", "P-1", "toplevel", "param", "lambda", "1", "of", "2of3", "a--b", "a.b", "[A B]"),
    *("x*", "(x", 'a"b', "a\\", "a//b", "a/*b", "a;b=c", "<b>&amp;", "a'", "Kühler", "泵", "😀"),
    *(" ", "_", "Unique_Constant_Failure", "Failure_Trigger", "Failure Trigger_0", "failed"),
]
DERIVED = [
    *("{}_0", "{} 0", "{}_1", "{}_0_", "{}_2", "{}_seq", "{}_pdep", "{}-additional", "{}_order"),
    *("constantBeTrigger_{}", "{}_top", "{}_again", "{}_part"),
]
PARAMETERS = [
    *("λ", "μ", "µ", "lambda", "mu", "泵", "阀", "_", "__2", "shutoff", "shutOff", "of", "dorm"),
    *("s", "s_", "rate", "min", "true", "exp", "endmodule", "a b", "a_b", "2x", "x\n// y", "é"),
]
FORMULAS = [
    lambda x: x,
    lambda x: combine("/", combine("^", x, Fraction(2)), x),
    lambda x: combine("-", combine("*", Fraction(4, 3), x), combine("/", x, Fraction(3))),
]
ONE_EVENT = """<opsa-mef><define-fault-tree name="F">
<define-gate name="T"><basic-event name="A"/></define-gate>
<define-basic-event name="A">{}</define-basic-event>
<define-parameter name="p"><float value="0.01"/></define-parameter>
</define-fault-tree></opsa-mef>"""
HARMLESS = re.compile('renamed to suit|left out|dependencies="sequential"|nearest float')


def with_awkward_names(tree, rng):
    """Half of the names are made from others, in the ways that Storm and our writers make them."""
    names = []
    while len(names) < len(names_in(tree)):
        is_derived = names and rng.random() < 0.5
        name = rng.choice(DERIVED).format(rng.choice(names)) if is_derived else rng.choice(NAMES)
        names += [name] * (name not in names)
    return with_names(tree, dict(zip(names_in(tree), names, strict=True)), {})


def with_awkward_parameters(tree, rng):
    """An equal tree whose rates and probabilities are formulas over parameters with defaults."""
    names, defaults = rng.sample(PARAMETERS, len(PARAMETERS)), {}

    def formula(value):
        if not 0 < value != 1:
            return value
        defaults[name := names.pop()] = value
        return rng.choice(FORMULAS)(Parameter(name))

    events = {
        name: replace(event, lifetime=map_quantities(event.lifetime, formula))
        for name, event in tree.events.items()
    }
    return replace(tree, events=events, defaults=defaults)


def with_oddities(tree, rng):
    """Perhaps a constraint of one input, or an event that starts failed."""
    name = rng.choice(list(tree.events))
    kind = rng.choice([Kind.SEQ, Kind.MUTEX, None, None, None])
    if kind:
        return replace(tree, gates={**tree.gates, "odd": Gate("odd", kind, (name,))})
    if rng.random() < 0.3 and not any(gate.kind is Kind.SPARE for gate in tree.gates.values()):
        certain = replace(tree.events[name], lifetime=Probability(1), transient=False)
        return replace(tree, events={**tree.events, name: certain})
    return tree


def exported(tree, path):
    """The new names, and the warnings that the other tool may refuse or give another value."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        renamed = convert(tree, path).renamed
    return renamed, [str(w.message) for w in said if not HARMLESS.search(str(w.message))]


def value(tree, time=1):
    return quantify(tree, time, dependencies="sequential").unreliability[0]


def storm_agrees(seed, path, events=4):
    """Whether values were compared. Every second tree goes through Storm's parametric reader."""
    rng = random.Random(seed)
    unsaid = ("pand-excl", "por-excl", "transient" if path.suffix == ".dft" else "")
    kinds = [kind for kind in EVERYTHING if kind not in unsaid]
    tree = random_tree(rng, events, kinds, loose=int(seed % 3 == 0))
    tree = with_awkward_names(with_oddities(tree, rng), rng)
    tree = with_awkward_parameters(tree, rng) if seed % 2 else tree
    renamed, said = exported(replace(tree, defaults={}), path)
    values = {renamed.get(name, name): number for name, number in tree.defaults.items()}
    assert value(load(path).with_values(values)) == pytest.approx(value(tree)), seed
    if any("refuse" in warning for warning in said):
        return False
    storm_tree(path, values)
    if said:
        return False
    try:
        assert storm_unreliability(path, 1, values) == pytest.approx(value(tree), rel=1e-5), seed
    except RuntimeError as error:
        # A fault of Storm's solver on some trees with dependencies, after it has read them.
        assert "empty submatrix" in str(error), seed
        return False
    return True


def scram_agrees(seed, path):
    rng = random.Random(seed)
    tree = random_static_tree(rng, negations=True) if seed % 2 else random_tree(rng, 5, STATIC)
    tree = with_awkward_parameters(with_awkward_names(tree, rng), rng)
    assert exported(tree, path)[1] == [], seed
    assert value(path) == pytest.approx(value(tree)), seed
    assert scram_probability(path, time=1) == pytest.approx(value(tree), rel=1e-5), seed
    return True


def prism_agrees(seed, path):
    rng = random.Random(seed)
    tree = random_tree(rng, 3, (*STATIC, "pand", "spare", "seq", "erlang"))
    result = chain(with_awkward_parameters(with_awkward_names(tree, rng), rng), 1)
    result.save(path)
    found = prism_values(path, 'P=? [F<=1 "failed"]')
    assert found == pytest.approx([value(tree)], rel=1e-5), seed
    return True


@pytest.mark.parametrize(
    ("ending", "agrees", "trees", "least"),
    [
        ("dft", storm_agrees, 60, 30),
        ("json", storm_agrees, 75, 30),
        ("xml", scram_agrees, 20, 20),
        ("prism", prism_agrees, 10, 10),
        ("sm", prism_agrees, 10, 10),
    ],
)
def test_random_trees_with_awkward_names(tmp_path, ending, agrees, trees, least):
    assert sum(agrees(seed, tmp_path / f"m.{ending}") for seed in range(trees)) >= least


@pytest.mark.parametrize("ending", ["dft", "json"])
def test_of_five_obstacles_only_the_exponential_function_is_left(tmp_path, ending):
    tree, path = load(INPUTS / "storm_refuses_export.dft"), tmp_path / f"m.{ending}"
    [warning] = exported(tree, path)[1]
    assert re.search('refuses exp.*values=.*: "B"$', warning)
    with pytest.raises(RuntimeError, match="exp"):
        storm_tree(path, {"mu": 1})
    tree = tree.with_values({"μ": 0.5})
    renamed, said = exported(tree, path)
    assert (renamed["λ"], renamed["P_0"], said) == ("lambda", "P_0_", [])
    found = storm_unreliability(path, 1, {"lambda": 2, renamed.get("shutoff", "shutoff"): 3})
    assert found == pytest.approx(value(tree.with_values({"λ": 2, "shutoff": 3})), rel=1e-5)


@pytest.mark.parametrize("ending", ["dft", "json"])
@pytest.mark.parametrize(
    "short",
    [
        "T and P P_0 P_1 P_seq P_0_ P_0__0; P lambda=2 phases=3; P_0_ lambda=2 phases=2",
        "T and P P_0 P_0__0; P lambda=2 phases=2; P_0 lambda=2 phases=2",
        "T and P P_pdep constantBeTrigger_P; P prob=0.5",
        "T and F_0 F_1 F_pdep F_additional; F pdep=0.5 A F_0 F_1",
        "T and A B Unique_Constant_Failure Failure_Trigger Failure_Trigger_0; A prob=1; B prob=1",
        "T and S B; S seq A; M mutex B",
    ],
)
def test_storm_can_add_its_own_elements(tmp_path, ending, short):
    tree, path = tree_of(short), tmp_path / f"m.{ending}"
    assert exported(tree, path)[1] == []
    assert storm_unreliability(path, 1) == pytest.approx(value(tree), rel=1e-5)


@pytest.mark.parametrize(
    ("short", "warning"),
    [
        ("T or A; A lambda=sqrt(x)", 'powers that are not whole.*"A"'),
        ("T or A; A lambda=1 dorm=1/2^x", 'powers that are not whole.*"A"'),
        ("T or A; F pdep=log(x) B A", 'exp, log.*"F"'),
        ("T or A; A rate=1 shape=2", 'refuses to analyse them: "A"'),
        ("T or A; A mean=1 stddev=2", 'refuses to analyse them: "A"'),
        ("T or B; S seq A B; B prob=1", 'starts failed.*"B"'),
        ("T wsp A B; A prob=one", 'starts failed.*"A"'),
        ("T or A; A lambda=1 prio=2", "refuses repair"),
    ],
)
def test_what_we_say_storm_refuses_it_does_refuse(tmp_path, short, warning):
    tree, path = parse_galileo("param x; param one=1;" + galileo_text(short)), tmp_path / "m.dft"
    [said] = exported(tree, path)[1]
    assert re.search(warning, said)
    with pytest.raises(Exception, match=r"Exception: |not well formed"):
        storm_unreliability(path, 1, {"x": 2} if "x" in tree.parameters else None)


def test_a_tree_whose_value_hangs_on_the_dependency_rule_is_told_so():
    with pytest.warns(UserWarning, match='dependencies="sequential"'):
        convert(tree_of("T pand B A; F fdep A B"), to="json")


def test_an_irrational_number_is_rounded_for_storm_and_kept_for_scram(tmp_path):
    tree = tree_of("T or A; A lambda=log(2)")
    with pytest.warns(UserWarning, match='nearest float is written: "A"'):
        assert "lambda=0.6931471805599453 " in convert(tree, to="dft").text
    convert(tree, tmp_path / "m.xml")
    assert load(tmp_path / "m.xml").events["A"] == tree.events["A"]
    assert scram_probability(tmp_path / "m.xml", time=1) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "formula",
    [
        "GLM 0.1 p 0.2 t",
        "periodic-test p 30 5 t",
        "periodic-test p 0.1 30 5 t",
        "periodic-test p 0.02 0.1 30 5 0.01 2 1 0.9 0.01 t",
        "mul p (mod t 7)",
        "mul p (log10 (add t 1))",
        "ite (geq t 50) p (div (pi) 10)",
    ],
)
def test_scram_reads_the_functions_that_we_have_spelt_out(tmp_path, formula):
    words = iter(re.findall(r"[()]|[^ ()]+", f"{formula})"))
    named = {"t": "<system-mission-time/>", "p": '<parameter name="p"/>'}

    def call(tag):
        operands = (
            call(next(words)) if word == "(" else named.get(word, f'<float value="{word}"/>')
            for word in iter(words.__next__, ")")
        )
        return f"<{tag}>{''.join(operands)}</{tag}>"

    tree = parse_openpsa({"m": ONE_EVENT.format(call(next(words)))})
    assert exported(tree, path := tmp_path / "m.xml")[1] == []
    assert value(path, 100) == pytest.approx(value(tree, 100), rel=1e-12)
    assert scram_probability(path, time=100) == pytest.approx(value(tree, 100), rel=1e-5)


def test_an_inspected_event_gets_the_interval_that_dftcalc_needs():
    text = convert(tree_of("T or A B; I 1insp2 A; A lambda=1 phases=3"), to="dft").text
    assert re.findall(r'"(.)" lambda.*interval=(.)', text) == [("A", "3")]


def test_a_renamed_parameter_keeps_its_own_name_in_a_prism_comment():
    tree = tree_of("T and A B C")
    rates = dict(zip("ABC", ("λ", "a b", "a_b"), strict=True))
    events = {
        n: replace(e, lifetime=Exponential(Parameter(rates[n]))) for n, e in tree.events.items()
    }
    lines = chain(replace(tree, events=events)).to_prism().splitlines()
    assert {line for line in lines if line.startswith("const")} == {
        "const double lambda_; // the parameter 'λ'",
        "const double a_b_; // the parameter 'a b'",
        "const double a_b;",
    }
