"""Records what a release promises: public names, flags, JSON, and the files that it writes.

With that release installed, and from the top of its checkout: python record.py FOLDER
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pickle
import shlex
import shutil
import sys
from pathlib import Path

import click

import temporal_algebra as ta
from temporal_algebra.cli.main import program, run

SPECIAL = {"__add__", "__mul__", "__or__", "__and__", "__iter__", "__len__", "__getitem__"}
SPECIAL |= {"__bool__", "__call__", "__contains__", "__sub__", "__truediv__", "__pow__"}
EXPRESSIONS = ["A", "never", "always", '"Pump 1" * (b < c) + (a <= b + c) + (a ~ c)']
TREES = ["cooling.dft", "power.dft", "feedwater.xml", "papers/te1.dft", "papers/te5.dft"]
TREES += ["papers/te2.dft", "papers/te3.dft", "papers/te5_erlang.dft"]
REPAIRABLE = ["repair/alarm.dft", "repair/pump.dft", "repair/station.dft"]
REPAIRABLE += ["papers/cnc.toml --rates papers/cnc_rates.csv"]
WRITING = [
    "convert cooling.dft -o written/cooling.json",
    "convert cooling.dft -o written/cooling.dft",
    "convert power.dft -o written/power.json",
    "convert power.dft -o written/power.dft",
    "convert gearbox.dft -o written/gearbox.dft",
    "convert feedwater.xml -o written/feedwater.xml",
    "convert repair/station.dft -o written/station.dft",
    "prove 'a <= (a + b) = a <= b' -o written/short.proof",
    "prove 'a * (b <= a) + b * (a <= b) = a * b' -o written/orders.proof",
    "prove 'PAND(PAND(A, B), C) = C * (A < B) * (B < C)' --basic -o written/basic.proof",
    "prove 'PAND(a, b) => a * b' -o written/inclusion.proof",
]
CALLS = [
    *(f"{name} {tree} -t 10" for tree in TREES for name in ("analyze", "cutsets", "importance")),
    *(f"quantify {model} -t 10 -t 100 --mttf" for model in [*TREES, *REPAIRABLE]),
    *(f"chain {model} -t 100" for model in [*REPAIRABLE, "papers/te5.dft"]),
    "analyze repair/alarm.dft -t 100",
    "analyze gearbox.dft -t 1000",
    "quantify papers/te4.dft papers/te4_repeated.dft missing.dft -t 1",
    "quantify papers/te2.dft -t 1 --digits 30",
    "quantify papers/te1.dft -t 1 --method inclusion-exclusion",
    "quantify cooling.dft -t 100 --curves --level 0.01 --dependencies sequential",
    "quantify cooling.dft -t 100 --rates cooling_rates.csv --set Pump=1e-4",
    "quantify cooling.dft -t 100 --max-states 2",
    "quantify power.dft --top NoCooling -t 72",
    "form papers/te1.dft --primes",
    "form papers/te2.dft --steps",
    "form papers/te4_repeated.dft",
    "form -e 'B * (A < B) + C'",
    "sequences papers/te1.dft --all -t 1",
    "sequences papers/te1.dft --max-length 2",
    "sequences papers/te4.dft --count",
    "formula papers/te5.dft",
    "formula papers/te5.dft --symbolic",
    "formula papers/te2.dft --integrals",
    "formula cooling.dft --symbolic --latex",
    "chain repair/alarm.dft --symbolic",
    "chain papers/d_or_small.dft --wrong",
    "cutsets feedwater.xml -t 24 --limit 4 --bounds",
    "cutsets feedwater.xml --paths --count",
    "cutsets feedwater.xml --max-order 1",
    "importance cooling.dft -t 1000 --pair Pump Backup",
    "importance -e 'A * B + C' --symbolic",
    "fuzzy papers/fuzzy_pand.dft -t 1 --set 'b=tri(0.2,1.5,8)' --alpha 0 --alpha 1",
    "sweep cooling.dft -t 1000 --vary Pump=1e-4,2e-4",
    "simulate cooling.dft -t 1000 --runs 20000 --seed 1 --mttf",
    "compare papers/te2.dft papers/te3.dft",
    "convert cooling.dft --to json",
    "draw cooling.dft -o tree.svg",
    "report papers/te2.dft -t 1 -o report.md",
    "prove 'a <= b = a < b'",
    "prove 'a <= (a + b) = a <= b'",
    "prove 'PAND(x + y, z) = PAND(x, z) + PAND(y, z)' --lemmas lemmas.txt",
    "theorems",
    "check wrong.proof",
    "check unjustified.proof",
]
PROOFS = {
    "wrong.proof": "a <= b\n= a < b  by 1\n",
    "unjustified.proof": "a <= (b + c)\n= (a <= b) * (a <= c)  by 7\n",
}


def parameters(function):
    """Name, kind and default of each parameter; a required one has no default."""
    rows = []
    for p in inspect.signature(function).parameters.values():
        plain = isinstance(p.default, str | int | float | tuple | None)
        default = {} if p.default is p.empty else {"default": repr(p.default) if plain else "..."}
        rows.append({"name": p.name, "kind": p.kind.name, **default})
    return rows


def public_names():
    """Each public name and each member of a public class, with its parameters if it has any."""
    names = {}
    for name in ta.__all__:
        thing = getattr(ta, name)
        has_own = inspect.isfunction(thing) or (
            inspect.isclass(thing) and not issubclass(thing, Warning)
        )
        names[name] = parameters(thing) if has_own else None
        if inspect.isclass(thing):
            names |= {f"{name}.{member}": rows for member, rows in _members(thing).items()}
    return names


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("temporal_algebra")]
    members = {f"isa {base.__name__}": None for base in ours[1:] if base.__name__ in ta.__all__}
    if dataclasses.is_dataclass(kind):
        members |= {field.name: None for field in dataclasses.fields(kind)}
    for name in {name for base in ours for name in vars(base)}:
        member = getattr(kind, name, None)
        members[name] = parameters(member) if callable(member) else None
    return {n: members[n] for n in sorted(members) if n in SPECIAL or not n.startswith("_")}


def flags():
    """For each command and each of its flags, how it is given."""
    context = click.Context(program)
    found = {}
    for name in program.list_commands(context):
        for option in program.get_command(context, name).params:
            is_option = isinstance(option, click.Option)
            for flag in [*option.opts, *option.secondary_opts] if is_option else ["ARGUMENT"]:
                found[f"{name} {flag}"] = {
                    "values": 0 if is_option and option.is_flag else option.nargs,
                    "multiple": option.multiple,
                    "required": option.required,
                    "choices": list(getattr(option.type, "choices", ())),
                }
    return found


def outcome(call):
    """The status and the JSON objects of one call, made in the current folder."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        status = run([*shlex.split(call), "--json"])
    objects = [json.loads(line) for line in out.getvalue().splitlines()]
    return {"call": call, "status": status, "json": objects}


def record(folder):
    files = folder / "files"
    shutil.copytree("examples", files, ignore=shutil.ignore_patterns("*.ipynb"))
    shutil.copytree("theorems", files / "theorems")
    for name, text in PROOFS.items():
        (files / name).write_text(text)
    (files / "written").mkdir()
    with contextlib.chdir(files):
        assert all(run(shlex.split(call)) == 0 for call in WRITING)
        stored = sorted([*Path("written").iterdir(), *Path("theorems").glob("*.proof")])
        reading = [
            f"check {path}" if path.suffix == ".proof" else f"quantify {path} -t 100"
            for path in stored
        ]
        before = set(Path().iterdir())
        runs = [outcome(call) for call in [*CALLS, *reading]]
        for path in set(Path().iterdir()) - before:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    _write_lines(folder / "runs.jsonl", runs)
    _write_lines(folder / "names.jsonl", public_names().items())
    _write_lines(folder / "flags.jsonl", flags().items())
    expressions = {text: ta.parse(text) for text in EXPRESSIONS}
    (folder / "expressions.pickle").write_bytes(pickle.dumps(expressions))


def _write_lines(path, rows):
    lines = (json.dumps(row, ensure_ascii=False) + "\n" for row in rows)
    path.write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
