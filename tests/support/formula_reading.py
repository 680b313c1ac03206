"""Reads formulas as an outside program would: plain sympy, and quadrature of its own."""

import re

import numpy as np
import sympy
from scipy import special
from sympy.core.function import AppliedUndef

T = sympy.Symbol("t")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_FUNCTIONS = {sympy.exp: np.exp, sympy.log: np.log, sympy.erf: special.erf}


def closed_form(data):
    """The JSON's formula with its definitions substituted."""
    expression = sympy.sympify(data["formula"])
    for name, text in reversed(data["definitions"]):
        expression = expression.xreplace({sympy.Symbol(name): sympy.sympify(text)})
    return expression


def closed_value(data, time, values=None, digits=20):
    given = {
        sympy.Symbol(n): sympy.Rational(str(v)) for n, v in {**(values or {}), "t": time}.items()
    }
    return closed_form(data).xreplace(given).evalf(digits, maxn=1000)


def integrated(equations, time, functions=None):
    """The value of (name, body) pairs, the top's last. `functions` has the generic F and f."""
    bodies = {getattr(name, "name", name): body for name, body in equations}

    def value(node, known):
        if node.is_number:
            return float(node)
        if node.is_Symbol:
            return known[node] if node in known else value(bodies[node.name], {T: np.array(time)})
        if isinstance(node, sympy.Integral):
            *inner, (variable, start, end) = node.limits
            integrand = sympy.Integral(node.function, *inner) if inner else node.function
            low, high = (np.asarray(value(each, known))[..., None] for each in (start, end))
            half = (high - low) / 2
            deeper = {name: np.asarray(each)[..., None] for name, each in known.items()}
            deeper[variable] = low + half * (_NODES + 1)
            return (value(integrand, deeper) * half * _WEIGHTS).sum(axis=-1)
        if isinstance(node, sympy.Derivative):
            (variable,) = node.variables
            return np.imag(value(node.expr, {**known, variable: known[variable] + 1e-30j})) * 1e30
        parts = [value(part, known) for part in node.args]
        if isinstance(node, AppliedUndef):
            if node.name in bodies:
                return value(bodies[node.name], {T: parts[0]})
            return functions[node.name](*parts)
        if node.is_Add:
            return sum(parts)
        if node.is_Mul:
            return np.prod(np.broadcast_arrays(*parts), axis=0)
        return parts[0] ** parts[1] if node.is_Pow else _FUNCTIONS[node.func](*parts)

    return float(value(equations[-1][1], {T: np.array(time)}))


def json_equations(data):
    pairs = [*data["definitions"], ["top", data["formula"]]]
    return [(sympy.sympify(name), sympy.sympify(text)) for name, text in pairs]


def from_latex(text):
    """Enough of LaTeX for one closed expression whose subscripts are plain."""
    text = re.sub(r"\\mathit\{(\w+)\}", r"\1", text)
    text = re.sub(r"\\(left|right|bigl|bigr|quad|times|cdot)|\{\}|&|\\\\", " ", text)
    text = re.sub(r"_\{(\w+)\}", r"_\1", text)
    while r"\frac" in text:
        start = text.index(r"\frac")
        middle = _group_end(text, start + 5)
        end = _group_end(text, middle)
        text = f"{text[:start]} ({text[start + 5 : middle]}/{text[middle:end]}) {text[end:]}"
    text = (
        re.sub(r"\be\^", "exp", text).replace(r"\operatorname{erf}", "erf").replace(r"\ln", "log")
    )
    text = text.replace("\\", "").replace("^", "**").replace("{", "(").replace("}", ")")
    text = re.sub(r"(?<=[\w)])\s+(?=[\w(])", "*", text)
    return sympy.sympify(text, rational=True)


def _group_end(text, start):
    depth = 0
    for place in range(start, len(text)):
        depth += {"{": 1, "}": -1}.get(text[place], 0)
        if not depth:
            return place + 1
    raise ValueError("unbalanced braces")
