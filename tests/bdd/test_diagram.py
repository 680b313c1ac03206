import itertools
import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

from temporal_algebra.bdd.circuit import Circuit, Literal
from temporal_algebra.bdd.compiler import compile_diagram
from temporal_algebra.bdd.diagram import Threshold
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import BudgetExceeded


def random_circuit(rng, most_outcomes):
    """A circuit and its root, with the root's truth table worked out beside it."""
    circuit = Circuit()
    counts = [rng.choice([2, 2, 2, most_outcomes]) for _ in range(rng.randint(1, 7))]
    rows = np.array(list(itertools.product(*map(range, counts))))
    pool = []
    for count in counts:
        variable = circuit.variable(count)
        for _ in range(1 if count == 2 else 3):
            chosen = [1] if count == 2 else rng.sample(range(count), rng.randint(1, count - 1))
            pool.append((circuit.literal(variable, chosen), np.isin(rows[:, variable], chosen)))
    for _ in range(rng.randint(1, 14)):
        picks = [rng.randrange(len(pool)) for _ in range(rng.randint(2, 4))]
        nodes, total = [pool[i][0] for i in picks], sum(pool[i][1].astype(int) for i in picks)
        made = rng.choice(
            [(circuit.all_of(nodes), total == len(nodes)), (circuit.any_of(nodes), total > 0)] * 4
            + [(circuit.at_least(2, nodes), total >= 2), (circuit.parity(nodes), total % 2 == 1)]
            + [(circuit.negation(nodes[0]), ~pool[picks[0]][1])]
        )
        pool = [item for i, item in enumerate(pool) if i not in picks or rng.random() < 0.6]
        pool.append(made)
    return circuit, pool[-1][0], rows, pool[-1][1]


def binary(*probabilities):
    return [np.array([[float(1 - Fraction(p))], [float(p)]]) for p in probabilities]


def events(circuit, count):
    return [circuit.literal(circuit.variable()) for _ in range(count)]


def test_random_circuits_agree_with_their_truth_tables():
    for seed in range(500):
        circuit, root, rows, truth = random_circuit(random.Random(seed), 2 + seed % 4)
        diagram = pickle.loads(pickle.dumps(compile_diagram(circuit, root, Meter())))
        generator = np.random.default_rng(seed)
        weights = [generator.dirichlet(np.ones(count), 3).T for count in circuit.outcomes]
        slopes = [w - generator.dirichlet(np.ones(len(w)), 3).T for w in weights]
        mass = math.prod(w[rows[:, i]] for i, w in enumerate(weights))
        growth = sum((slopes[i] / w)[rows[:, i]] for i, w in enumerate(weights))
        false, true = diagram.probability(weights)
        np.testing.assert_allclose(true, mass[truth].sum(axis=0), rtol=1e-12)
        np.testing.assert_allclose(false, mass[~truth].sum(axis=0), rtol=1e-12)
        slope = (mass * growth)[truth].sum(axis=0)
        np.testing.assert_allclose(diagram.slope(weights, slopes), slope, atol=1e-13)


@pytest.mark.parametrize("p", [Fraction(1, 10**30), 1 - Fraction(1, 10**30)])
def test_no_digits_are_lost_near_zero_or_one(p):
    circuit = Circuit()
    a, b, c = events(circuit, 3)
    pairs = [circuit.all_of(pair) for pair in [(a, b), (b, c), (a, c)]]
    for root in circuit.any_of(pairs), circuit.at_least(2, [a, b, c]):
        diagram = compile_diagram(circuit, root, Meter())
        exact = 3 * p**2 - 2 * p**3
        found = np.ravel(diagram.probability(binary(p, p, p)))
        np.testing.assert_allclose(found, [float(1 - exact), float(exact)], rtol=1e-14)
        slope = diagram.slope(binary(p, p, p), [np.array([[-1.0], [1.0]])] * 3)
        np.testing.assert_allclose(slope, float(6 * p * (1 - p)), rtol=1e-14)


def test_independent_inputs_stay_plain_gates():
    circuit = Circuit()
    a, b, c, d, e = events(circuit, 5)
    root = circuit.all_of([circuit.any_of([a, b]), circuit.at_least(2, [c, d, e])])
    failed = [Literal(source, (1,)) for source in range(7)]
    assert compile_diagram(circuit, root, Meter()).modules == (
        Threshold(1, tuple(failed[:2])),
        Threshold(2, tuple(failed[2:5])),
        Threshold(2, tuple(failed[5:])),
    )


def test_a_long_chain_of_shared_events_fits_on_the_stack():
    circuit, p = Circuit(), 0.01
    chain = events(circuit, 5000)
    root = circuit.any_of([])
    for pair in itertools.pairwise(chain):
        root = circuit.any_of([root, circuit.all_of(pair)])
    last_works, last_failed = 1.0, 0.0
    for _ in chain:
        last_works, last_failed = (last_works + last_failed) * (1 - p), last_works * p
    false, _ = compile_diagram(circuit, root, Meter()).probability(binary(p) * len(chain))
    assert false == pytest.approx(last_works + last_failed, rel=1e-11)


def paired_chains(length):
    """Written so that the order as it stands needs 2^length nodes."""
    circuit = Circuit()
    left, right = events(circuit, length), events(circuit, length)
    pairs = [circuit.all_of(pair) for pair in zip(left, right, strict=True)]
    return circuit, circuit.all_of([circuit.any_of(left), circuit.any_of(pairs)])


def test_a_bad_order_loses_the_race():
    circuit, root = paired_chains(40)
    diagram = compile_diagram(circuit, root, Meter(Budget(max_states=2000)))
    false, _ = diagram.probability(binary(0.1) * 80)
    assert false == pytest.approx(0.99**40, rel=1e-12)


def test_the_number_of_nodes_has_a_budget():
    with pytest.raises(BudgetExceeded, match="80 nodes"):
        compile_diagram(*paired_chains(60), Meter(Budget(max_states=10)))
