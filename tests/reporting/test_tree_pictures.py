"""The picture of a tree is read back from its lines and boxes, as a reader would."""

import random
from collections import defaultdict
from itertools import combinations, pairwise

import pytest

from temporal_algebra import Exponential, TreeBuilder, load
from temporal_algebra.model.graph import reachable
from temporal_algebra.reporting.pictures.shapes import Box, Path
from temporal_algebra.reporting.pictures.trees import element_names, tree_parts
from tests.support.random_trees import random_tree


def elements(part):
    return [group for group in part.shapes if group.marks]


def box_of(group):
    box = next(shape for shape in group.shapes if isinstance(shape, Box))
    left, top = group.x + box.left, group.y + box.top
    return left, top, left + box.width, top + box.height


def segments(part):
    for group in (group for group in part.shapes if not group.marks):
        for path in (s for s in group.shapes if isinstance(s, Path) and not s.fill):
            points = [(group.x + x, group.y + y) for x, y in (path.start, *path.steps)]
            for (x1, y1), (x2, y2) in pairwise(points):
                yield min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2)


def touch(a, b, slack=0.01):
    return all(a[i] <= b[i + 2] + slack and b[i] <= a[i + 2] + slack for i in (0, 1))


def read_back(parts, names):
    """Each gate's inputs: the boxes that the lines from its symbol end on, row by row."""
    inputs = defaultdict(list)
    for part in parts:
        lines = list(segments(part))
        meets = {line: [other for other in lines if touch(line, other)] for line in lines}
        for gate in (group for group in elements(part) if group.marks["role"] == "gate"):
            bottom = box_of(gate)[3]
            symbol = (gate.x - 24, bottom + 10, gate.x + 24, bottom + 42)
            net = reachable([line for line in lines if touch(line, symbol)], meets.__getitem__)
            below = [e for e in elements(part) if any(touch(box_of(e), line) for line in net)]
            for element in sorted(below, key=lambda element: (element.y, element.x)):
                if element.marks["element"] != gate.marks["element"]:
                    inputs[names[gate.marks["element"]]].append(names[element.marks["element"]])
    return inputs


def check(tree, width=960):
    parts = tree_parts(tree, width)
    wanted = {name: list(gate.inputs) for name, gate in tree.gates.items() if gate.inputs}
    assert read_back(parts, element_names(tree)) == wanted
    marks = [element.marks for part in parts for element in elements(part)]
    assert {mark["element"] for mark in marks} == set(range(len(element_names(tree))))
    targets = {(mark["to"], mark["element"]) for mark in marks if "to" in mark}
    assert {(mark["from"], mark["element"]) for mark in marks if "from" in mark} == targets
    for part in parts:
        assert part.width <= width + 80
        boxes = [box_of(element) for element in elements(part)]
        assert all(touch(box, (0, 0, part.width, part.height)) for box in boxes)
        assert not any(touch(a, b) for a, b in combinations(boxes, 2))
    return parts


@pytest.mark.parametrize("seed", range(40))
def test_random_trees_read_back(seed):
    rng = random.Random(seed)
    check(random_tree(rng, events=rng.choice([3, 8, 14])), width=rng.choice([400, 960]))


def test_a_gate_of_500_events_continues_in_rows_and_parts():
    builder = TreeBuilder()
    events = [builder.event(f"pump number {i}", Exponential(1)) for i in range(500)]
    parts = check(builder.build(builder.pand("top", *events)))
    assert max(part.height for part in parts) < 900


def test_many_small_subtrees_stay_in_one_part():
    builder = TreeBuilder()
    pairs = [[builder.event(f"{side}{i}", Exponential(1)) for side in "ab"] for i in range(14)]
    gates = [builder.pand(f"g{i}", *pair) for i, pair in enumerate(pairs)]
    assert len(check(builder.build(builder.pand("top", *gates)))) == 1


def test_a_tree_5000_deep_is_cut_into_pages():
    builder = TreeBuilder()
    top = builder.event("first", Exponential(1))
    for level in range(5000):
        top = builder.pand(f"g{level}", top, builder.event(f"e{level}", Exponential(1)))
    parts = tree_parts(builder.build(top))
    assert sum(e.marks["role"] == "gate" for part in parts for e in elements(part)) == 5000
    assert max(part.height for part in parts) < 900


def test_a_railway_tree_reads_back(railway):
    check(load(railway))
