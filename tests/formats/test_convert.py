import random
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from temporal_algebra import (
    Custom,
    Erlang,
    Exponential,
    InputError,
    ModelWarning,
    Probability,
    TreeBuilder,
    Unsupported,
    convert,
    load,
    quantify,
)
from temporal_algebra.formats.arithmetic import parse_quantity, quantity_text
from temporal_algebra.formats.galileo_reader import parse_galileo
from temporal_algebra.formats.openpsa.reader import parse_openpsa
from temporal_algebra.formats.storm_reader import parse_storm_json
from temporal_algebra.model.quantities import Operation, Parameter, evaluate
from tests.support.content import content
from tests.support.galileo import tree_of
from tests.support.peers import scram_probability, storm_unreliability
from tests.support.random_trees import EVERYTHING, random_tree
from tests.support.static_trees import chance_that, random_static_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")

READERS = {"dft": parse_galileo, "json": parse_storm_json, "xml": lambda t: parse_openpsa({"m": t})}
LASTING = tuple(kind for kind in EVERYTHING if kind != "transient")
NAMES = [
    *("Pump 1", "Pump_1", "Pump-1", "toplevel", "lambda", "1", "a--b", "a.b", "[A B]", "x*", "(x"),
    *('a"b', "a\\", "a//b", "a/*b", "a;b=c", "<b>&amp;", "Kühler", "泵", "😀", " ", "Pump\u200b_1"),
]


def round_trip(tree, to):
    return READERS[to](convert(tree, to=to).text)


def value(tree):
    return quantify(tree, 1, dependencies="sequential").unreliability[0]


def named_tree(names):
    builder = TreeBuilder()
    for index, name in enumerate(names, 1):
        builder.event(name, Exponential(index / 1000))
    return builder.build(builder.or_("the top", *names))


@pytest.mark.parametrize(("to", "kinds"), [("dft", LASTING), ("json", EVERYTHING)])
def test_random_trees_come_back_the_same(to, kinds):
    for seed in range(200):
        tree = random_tree(random.Random(seed), 6, kinds)
        assert content(round_trip(tree, to)) == content(tree)


@pytest.mark.parametrize(
    ("to", "short"),
    [
        ("json", "T or A B; A rate=2 shape=1.5; B mean=-1 stddev=1/3"),
        ("dft", "T or A B; A scale=2 shape=1.5 shift=1; B low=1 high=2"),
        ("dft", "T or A B; A lambda=1 repair=2 prio=3; B lambda=1 phases=3 interval=2 repair=1"),
        ("xml", "T and A B; A scale=2 shape=1.5 shift=1; B lambda=1/3"),
    ],
)
def test_lifetimes_come_back_the_same(to, short):
    tree = tree_of(short)
    assert content(round_trip(tree, to)) == content(tree)


def test_crews_inspections_and_parameters_come_back_the_same():
    tree = parse_galileo(
        "param x; toplevel T; T or A B; R ru_f A B; I 2insp1/x A; F pdep=1-x A B;"
        "A lambda=(1-x)/3 repair=x^2 interval=1; B lambda=1 dorm=x repair=1 interval=1;"
    )
    assert content(round_trip(tree, "dft")) == content(tree)


def test_scram_gives_the_value_of_the_truth_table(tmp_path):
    path = tmp_path / "m.xml"
    for seed in range(20):
        tree = random_static_tree(random.Random(seed), negations=seed % 2)
        convert(tree, path)
        assert value(path) == pytest.approx(chance_that(tree))
        assert scram_probability(path, time=1) == pytest.approx(chance_that(tree), rel=1e-5)


@pytest.mark.parametrize("to", READERS)
def test_awkward_names_stay_apart_here_and_in_the_other_tool(tmp_path, to):
    path = tmp_path / f"m.{to}"
    for names in (NAMES[:8], NAMES[8:15], [*NAMES[15:], "Pump_1"]):
        tree = named_tree(names)
        with pytest.warns(ModelWarning, match="renamed"):
            renamed = convert(tree, path).renamed
        assert list(load(path).events) == [renamed.get(name, name) for name in names]
        theirs = scram_probability(path, time=1) if to == "xml" else storm_unreliability(path, 1)
        assert theirs == pytest.approx(value(tree), rel=1e-5)


@given(
    st.lists(
        st.text(
            st.characters(categories="LMNPS", include_characters=' "\\/'), min_size=1, max_size=4
        ),
        min_size=1,
        max_size=4,
        unique=True,
    ),
    st.sampled_from(list(READERS)),
)
def test_any_names_come_back(names, to):
    tree = named_tree(names)
    written = convert(tree, to=to)
    events = READERS[to](written.text).events
    for name, event in tree.events.items():
        assert events[written.renamed.get(name, name)].lifetime == event.lifetime


@pytest.mark.parametrize("to", ["dft", "json"])
@pytest.mark.parametrize(
    "short", ["T seq A B", "T or S C; S seq A B", "T and A G; G or F; F fdep A B"]
)
def test_what_storm_would_drop_is_spelt_out(tmp_path, short, to):
    tree, path = tree_of(short), tmp_path / f"m.{to}"
    convert(tree, path)
    assert value(path) == pytest.approx(value(tree))
    if value(tree):
        assert storm_unreliability(path, 1) == pytest.approx(value(tree), rel=1e-5)


def test_a_cold_spare_stays_cold_in_storm(tmp_path):
    convert(tree_of("T csp A B"), tmp_path / "m.dft")
    assert storm_unreliability(tmp_path / "m.dft", 1) == pytest.approx(0.264241117657, rel=1e-5)


@pytest.mark.parametrize(
    ("short", "warning"),
    [
        ("T pand-excl A B", 'exclusive gate for an inclusive one: "T"'),
        ("T or G; G and A B; F fdep C G", 'a gate as a dependent: "G"'),
        ("T wsp A B; B lambda=1 dorm=3", 'dormancy above 1: "B"'),
        ("T wsp A B; B lambda=1 phases=2 dorm=0", 'an Erlang event: "B"'),
        ("T wsp A P C; P pand X Y", 'priority gate in a spare .*: "P"'),
        ("T or G W; G wsp A B; W wsp C M; M and G D", 'within a spare: "G"'),
        ("T or A; M mutex A P; P pand B C; F fdep D A", 'or a mutex .*: "P"'),
        ("T or A; A lambda=1 repair=1", "Storm refuses repair"),
        ("T or A B C; A lambda=1/3 repair=1; B prob=0.5", 'DFTCalc refuses.*: "A" and "B"$'),
        ("T or A; A lambda=1 repair=1; M mutex A B", 'DFTCalc refuses.*: "M"$'),
        ("T or A; A low=1 high=2", 'uniform or shifted lifetime: "A"'),
    ],
)
def test_what_storm_reads_otherwise_gets_a_warning(short, warning):
    with pytest.warns(ModelWarning, match=warning):
        convert(tree_of(short), to="dft")


def one_event(lifetime, gate="or_", **settings):
    builder = TreeBuilder()
    return builder.build(getattr(builder, gate)("T", builder.event("A", lifetime, **settings)))


@pytest.mark.parametrize(
    ("tree", "formats", "cause"),
    [
        (one_event(Exponential(1), transient=True), "dft xml", '"A" is transient'),
        (one_event(Exponential(1), repair=1), "json xml", 'repair.* "A"'),
        (one_event(Probability(0.5), "not_"), "dft json", 'the not gate "T"'),
        (one_event(Custom(abs, abs)), "dft json xml", 'Custom lifetime of "A"'),
        (one_event(Erlang(1, 2)), "xml", 'Erlang lifetime of "A"'),
        (one_event(Exponential(Parameter("x"))), "xml", "a parameter without a value"),
        (tree_of("T or A; A low=1 high=2"), "json xml", 'lifetime of "A"'),
        (tree_of("T pand A B"), "xml", 'the pand gate "T"'),
        (tree_of("T or A; F fdep B A"), "xml", 'the fdep gate "F"'),
    ],
)
def test_what_the_target_cannot_say_is_refused(tmp_path, tree, formats, cause):
    for to in formats.split():
        with pytest.raises(Unsupported, match=f"cannot say .*{cause}"):
            convert(tree, tmp_path / f"m.{to}")
    assert not list(tmp_path.iterdir())


NUMBERS = st.fractions(Fraction(1, 10), 5, max_denominator=20)
FORMULAS = st.recursive(
    NUMBERS | NUMBERS.map(lambda number: -number) | st.just(Parameter("x")),
    lambda inner: st.builds(Operation, st.sampled_from("+-*/^"), st.tuples(inner, inner)),
    max_leaves=6,
)


@given(FORMULAS)
def test_a_written_formula_keeps_its_value(formula):
    try:
        wanted = evaluate(formula, {"x": 0.7})
    except InputError:
        return
    read = evaluate(parse_quantity(quantity_text(formula)), {"x": 0.7})
    assert read == pytest.approx(wanted, rel=1e-9, abs=1e-12)


class TestCommand:
    def test_to_a_file_with_values_set(self, cli, samples, tmp_path):
        path = tmp_path / "m.JSON"
        run = cli("convert", samples / "cooling.dft", "--set", "wear=2", "-o", path, "--json")
        assert (run.json["format"], run.json["renamed"]["Pump 1"]) == ("json", "Pump_1")
        assert load(path).events["Pump_2"].lifetime == Exponential(4)

    def test_to_standard_output(self, cli, papers):
        run = cli("convert", papers / "te1.dft", "--to", "json")
        assert content(parse_storm_json(run.out)) == content(load(papers / "te1.dft"))

    @pytest.mark.parametrize(
        ("options", "cause"),
        [
            ([], "the format to write is not known"),
            (["-o", "m.xml", "--to", "dft"], "contradicts"),
            (["-o", "m.xml"], "cannot say the pand gate"),
            (["-o", "nowhere/m.dft"], "cannot be written"),
        ],
    )
    def test_refusals(self, cli, papers, tmp_path, monkeypatch, options, cause):
        monkeypatch.chdir(tmp_path)
        run = cli("convert", papers / "te1.dft", *options)
        assert (run.status, run.out, list(tmp_path.iterdir())) == (2, "", [])
        assert cause in run.err
