"""Whatever a user types or names a file, the terminal shows it and does not obey it."""

import os

import pytest

from temporal_algebra import InputError, load

CODES = "\x1b]0;title\x07\x1b[2J\x9b31m\u202e"
COMMANDS = [
    "analyze -t 1",
    "chain",
    "convert --to dft",
    "convert --to json",
    "convert --to xml",
    "cutsets",
    "draw",
    "draw --dot",
    "form",
    "formula",
    "fuzzy -t 1 --set A=tri(1,2,3)",
    "importance -t 1",
    "quantify -t 1",
    "quantify -t 1 --json",
    "quantify -t 1 MODEL",
    "compare MODEL",
    "sequences",
    "simulate -t 1 --runs 100",
    "sweep -t 1 --vary A=1,2 -o MODEL.csv",
]


@pytest.fixture
def model(tmp_path):
    if os.name == "nt":
        pytest.skip("Windows allows no such file name")
    path = tmp_path / f"pump{CODES}.dft"
    path.write_text("toplevel T; T and A B; A lambda=1; B lambda=2 dorm=2;")
    return path


def assert_plain(run):
    assert not set(run.out + run.err) & {"\x1b", "\x07", "\x9b", "\u202e"}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_file_name(cli, model, command):
    run = cli(*(word.replace("MODEL", str(model)) for word in command.split()), model)
    assert run.status == 0 and run.out
    assert_plain(run)


@pytest.mark.parametrize(
    "command",
    [
        "CODES",
        "form CODES",
        "form --CODES",
        "form -e CODES",
        "form MODEL --top CODES",
        "form MODEL --set CODES=1",
        "form MODEL --rates CODES",
        "report MODEL -o CODES/a.html",
        "check CODES",
        "prove a=a CODES CODES",
        "theorems CODES CODES",
    ],
)
def test_a_refusal(cli, model, command):
    run = cli(*(w.replace("MODEL", str(model)).replace("CODES", CODES) for w in command.split()))
    assert run.status == 2 and r"\x1b" in run.err
    assert_plain(run)


def test_the_name_stays_readable_and_our_own_styles_stay(cli, model, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    out = cli("analyze", model, "-t", 1).out
    assert r"\x1b[2J" in out and "\x1b[2J" not in out and "\x1b[0m" in out


def test_an_exception_holds_no_code_and_no_line_break_of_a_file_name():
    with pytest.raises(InputError) as raised:
        load(f"a\n{CODES}.dft")
    assert str(raised.value).isprintable()
