"""Trees, chains and timing diagrams in DOT, the language of Graphviz.

Nodes are numbered, so that a user's names appear in quoted labels only.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from temporal_algebra.model.tree import KINDS_WITHOUT_OUTPUT, STATIC_KINDS, FaultTree, Kind
from temporal_algebra.reporting.captions import (
    event_captions,
    gate_keyword,
    input_role,
    value_text,
)
from temporal_algebra.reporting.escaping import dot_string
from temporal_algebra.reporting.pictures.shapes import Colour
from temporal_algebra.typesetting.text import number_text

if TYPE_CHECKING:
    from temporal_algebra.markov.view import ChainView


def tree_dot(tree: FaultTree) -> str:
    """The tree, with each gate's inputs in their order and dynamic gates in their own colour."""
    numbers = {name: number for number, name in enumerate([*tree.gates, *tree.events])}
    lines = ["ordering=out", "edge [dir=none]"]
    for name, event in tree.events.items():
        lines.append(_node(numbers[name], [name, *event_captions(event)], Colour.PAPER, "ellipse"))
    for name, gate in tree.gates.items():
        fill = Colour.STATIC if gate.kind in STATIC_KINDS else Colour.DYNAMIC
        chance = [] if gate.probability == 1 else [f"p={value_text(gate.probability)}"]
        lines.append(_node(numbers[name], [name, gate_keyword(gate, tree), *chance], fill))
        for position, below in enumerate(gate.inputs):
            style = ", style=dashed" if gate.kind in KINDS_WITHOUT_OUTPUT else ""
            if gate.kind is Kind.FDEP:
                style += ", dir=forward" if position else ", dir=back"
            lines.append(_edge(numbers[name], numbers[below], input_role(gate, position), style))
    return _graph(lines)


def chain_dot(chain: "ChainView") -> str:
    """The chain, with its failed states in red and a rate on each transition."""
    failed = set(chain.failed)
    lines = ["rankdir=LR", "start [shape=point]", f"start -> n{chain.initial}"]
    for number, label in enumerate(chain.labels):
        lines.append(_node(number, [label], Colour.FAILED if number in failed else Colour.STATIC))
    return _graph([*lines, *(_edge(*transition) for transition in chain.transitions)])


def timing_dot(signals: Sequence[tuple[str, float]]) -> str:
    """A row of dates, each with the names that occur at it."""
    occurring = defaultdict(list)
    for name, date in signals:
        occurring[date].append(name)
    lines = ["rankdir=LR"]
    for number, date in enumerate(sorted(occurring)):
        heading = "never" if math.isinf(date) else f"t = {number_text(date)}"
        fill = Colour.PAPER if math.isinf(date) else Colour.STATIC
        lines.append(_node(number, [heading, *occurring[date]], fill))
    return _graph([*lines, *(_edge(n, n + 1, "") for n in range(len(occurring) - 1))])


def _node(number: int, label: Sequence[str], fill: Colour, shape: str = "box") -> str:
    return f'n{number} [label={dot_string(*label)}, shape={shape}, fillcolor="{fill}"]'


def _edge(source: int, target: int, label: str, style: str = "") -> str:
    return f"n{source} -> n{target} [label={dot_string(label)}{style}]"


def _graph(lines: Iterable[str]) -> str:
    defaults = ['node [fontname=Helvetica, style="filled,rounded"]', "edge [fontname=Helvetica]"]
    return "digraph {\n" + "".join(f"  {line};\n" for line in (*defaults, *lines)) + "}\n"
