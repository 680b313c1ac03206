"""Every command on random trees of the whole language: no fault, and one unreliability.

TEMPORAL_ALGEBRA_RANDOM_TREES=5000 tries that many trees, and =500,2000 tries 500 from seed 2000.
"""

import json
import math
import os
import random
import traceback
import warnings

import pytest
from scipy.stats import binom

from temporal_algebra import convert
from temporal_algebra.model.tree import KINDS_WITHOUT_OUTPUT
from tests.support.formula_reading import closed_value
from tests.support.random_trees import EVERYTHING, PRIORITY, STATIC, random_tree

COUNT, FIRST, *_ = map(int, f"{os.environ.get('TEMPORAL_ALGEBRA_RANDOM_TREES', 20)},0".split(","))
SEEDS = range(FIRST, FIRST + COUNT)
TREES_IN_A_TEST = 20
RUNS = 300
BUDGET = ("--timeout", 20)
KINDS = (*[EVERYTHING] * 6, (*STATIC, "prob", "erlang"), (*PRIORITY, "prob", "seq", "pdep"))
SLOW = (
    "report -t 1 -o {folder}/report.{ending}",
    "quantify -t 1 --digits 18",
    "form --steps",
    *["report -t 1 --tables {folder}/tables"] * 2,
    *["formula --integrals"] * 4,
    *["form --primes"] * 11,
)
"""Each tree gets one of these, in turn. A report alone costs more than all other commands."""


class Trial:
    """One random tree in a file, with a top and a rule for dependencies."""

    def __init__(self, seed, cli, folder):
        rng = random.Random(seed)
        loose = rng.choice([0, 0, 1, 1, 2])
        tree = random_tree(rng, rng.randint(2, 5 - loose), rng.choice(KINDS), loose)
        has_transient = any(event.transient for event in tree.events.values())
        self.path = folder / ("tree.json" if has_transient else "tree.dft")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            convert(tree, self.path)
        outputs = [g.name for g in tree.gates.values() if g.kind not in KINDS_WITHOUT_OUTPUT]
        self.top = rng.choice([tree.top] * 6 + [rng.choice(outputs)] * 3 + ["E0"])
        self.rule = rng.choice(["simultaneous", "sequential"])
        self.seed, self._cli, self._folder = seed, cli, folder

    def __str__(self):
        return f"seed {self.seed}, --top {self.top}, {self.rule}\n{self.path.read_text()}"

    def run(self, line, *more):
        """What the command printed, or None if it refused and said why."""
        ending = ("html", "md", "tex")[self.seed // len(SLOW) % 3]
        command, *words = (w.format(folder=self._folder, ending=ending) for w in line.split())
        if command != "compare":
            words += ["--top", self.top]
        if command != "convert":
            words += ["--dependencies", self.rule, *BUDGET]
        done = self._cli(command, self.path, *words, *more)
        # Trees this small use up a budget only if some search is caught in a loop.
        assert done.status == 0 or (done.status == 2 and done.err), (line, done)
        assert "Usage:" not in done.err, (line, done)
        return None if done.status else done.out

    def data(self, line, *more):
        out = self.run(line, *more, "--json")
        return out and json.loads(out)


def run_those_without_a_value(trial):
    for line in ("analyze -t 1", "cutsets", "draw", SLOW[trial.seed % len(SLOW)]):
        trial.run(line)
    trial.run("convert", "--to", ("dft", "json", "xml")[trial.seed % 3])
    same = trial.data("compare", trial.path)
    assert not same or same["equivalent"]


def routes(trial):
    """The unreliability at time 1 by each route that does not refuse the tree."""
    for line in (
        "quantify -t 1 --method chain",
        "quantify -t 1 --method inclusion-exclusion",
        "chain -t 1",
    ):
        if data := trial.data(line):
            yield line, data["unreliability"][0]
    if data := trial.data("importance -t 1"):
        yield "importance", data["unreliability"]
    if data := trial.data("formula"):
        yield "formula", float(closed_value(data, 1))
    if data := trial.data("sequences --all -t 1"):
        assert data["complete"]
        yield "sequences", math.fsum(chance for (chance,) in data["probabilities"])


def check_studies(trial):
    """A sweep and a fuzzy cut pass through the value that `quantify` gives for that setting."""
    plain = trial.data("quantify -t 1 --set E0=0.5")
    swept = trial.data("sweep -t 1 --vary E0=0.5,0.25")
    fuzzy = trial.data("fuzzy -t 1 --alpha 1 --set E0=tri(0.25,0.5,0.75)")
    if plain and swept:
        assert swept["results"]["unreliability(t=1)"][0] == close_to(plain["unreliability"][0])
    if plain and fuzzy:
        assert fuzzy["cuts"][0]["high"] == close_to(plain["unreliability"][0])


def close_to(value):
    return pytest.approx(value, rel=1e-7, abs=1e-12)


def compared_routes(trial):
    """Run everything on one tree, and return the routes that were held against `quantify`."""
    run_those_without_a_value(trial)
    check_studies(trial)
    found = dict(routes(trial))
    simulated = trial.data(f"simulate -t 1 --runs {RUNS}")
    if not (reference := trial.data("quantify -t 1")):
        return set()
    (high,) = reference["unreliability"]
    (low,) = reference.get("unreliability_low", [high])
    for route, value in found.items():
        if low == close_to(high) or route.startswith(("quantify", "chain", "importance")):
            assert value == close_to(high), route
        else:
            # A formula takes one side of an open race, and each sequence the side that suits it.
            assert value >= low - 1e-9, route
    if simulated:
        failures = round(simulated["unreliability"][0] * RUNS)
        assert min(binom.cdf(failures, RUNS, low), binom.sf(failures - 1, RUNS, high)) > 1e-8
    return set(found)


@pytest.mark.parametrize("first", SEEDS[::TREES_IN_A_TEST])
def test_no_command_faults_and_all_routes_agree(first, cli, tmp_path):
    seeds = range(first, min(first + TREES_IN_A_TEST, SEEDS.stop))
    faults, compared = [], []
    for seed in seeds:
        trial = Trial(seed, cli, tmp_path)
        try:
            compared.append(compared_routes(trial))
        except Exception:
            faults.append(f"{trial}{traceback.format_exc(limit=-3)}")
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)
    for route in ("chain -t 1", "formula", "sequences"):
        assert sum(route in each for each in compared) >= len(seeds) // 3, route
