"""Each sample, saved as editors and spreadsheets save it, says what the clean file says."""

import codecs
import re
import unicodedata
from fractions import Fraction

import pytest

from temporal_algebra import ModelWarning, load, read_rates
from tests.support.content import content

ENCODINGS = {
    "UTF-8": str.encode,
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big end first": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
}


def changed(pattern, replacement):
    return lambda text: re.sub(pattern, replacement, text)


def upper(match):
    return match[0].upper()


def both(first, second):
    return lambda text: second(first(text))


ANY_FILE = {
    "CRLF": changed("\n", "\r\n"),
    "CR": changed("\n", "\r"),
    "no last line end": str.rstrip,
    "empty lines": changed(r"\A|\n", "\n \n"),
    "no-break spaces": changed(" ", "\u00a0"),
    "end-of-file mark": lambda text: text + "\x1a",
}
MODEL = {
    "English quotes": changed('"([^"]*)"', r"“\1”"),
    "German quotes": changed('"([^"]*)"', r"„\1“"),
}
DECIMAL_COMMAS = both(changed(",", ";"), changed(r"\.", ","))
WAYS = {
    "dft": {
        **MODEL,
        "capitals": changed(r"toplevel|param|\b(or|wsp|pand|2of3)\b|\w+=", upper),
        "blanks around =": changed("=", " = "),
        "a word to a line": changed(r'(?<=") | (?=")| (?=\w+=)', "\n\t"),
        "one line": both(changed("//.*", ""), changed("\n", " ")),
        "no last semicolon": lambda text: text.rstrip(";\n"),
        "comments": changed(";", ' /* a; "b */ ; // c; "d'),
        "no quotes": changed(r'"(\w+)"', r"\1"),
        "statements reversed": lambda text: "\n".join(text.splitlines()[::-1]),
    },
    "json": {
        **MODEL,
        "capitals": changed(r'"\w+":|"(vot|spare|pand|be|erlang)"', upper),
        "blanks": changed("([:,])", r" \1\n"),
        "a comma too many": changed("}\n  ]", "},\n  ]"),
        "comments": changed("\n", " // a remark\n"),
        "escapes": changed("ü", r"u\\u0308"),
    },
    "xml": {
        **MODEL,
        "capitals": changed(r"</?[\w-]+|(name|value|min)=|true", upper),
        "blanks around =": changed("=", "\n = "),
        "single quotes": changed('"', "'"),
        "a stale declaration": changed(r"\?>", ' encoding="ISO-8859-1"?>'),
        "comments and a DTD": changed("<opsa-mef>", "<!DOCTYPE opsa-mef><!-- x --><opsa-mef>"),
    },
    "csv": {
        "semicolons": changed(",", ";"),
        "tabs": changed(",", "\t"),
        "decimal commas": DECIMAL_COMMAS,
        "quoted decimal commas": changed(r"(\d+)\.(.*)", r'"\1,\2"'),
        "a title": lambda text: "Failure rates, plant 2\nDraft\n\n" + text,
        "empty rows and cells": changed("\n", ",,\n,,,\n"),
        "capitals": changed("name,value|e-", upper),
        "blanks": changed(",", " , "),
        "typographic quotes": changed("Pump 1", "“Pump 1”"),
        "no header": changed("name,value\n", ""),
        "all at once": both(DECIMAL_COMMAS, lambda text: f"Rates;\r\n;\r\n{text};\r\n"),
    },
}
CASES = [(ending, way) for ending, ways in WAYS.items() for way in [*ANY_FILE, *ways]]


def read(path):
    return read_rates(path) if path.suffix == ".csv" else content(load(path))


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize(("ending", "way"), CASES)
def test_each_way_in_each_encoding(samples, saved, ending, way):
    clean = samples / f"cooling.{ending}"
    original, expected = clean.read_text(encoding="utf-8"), read(clean)
    text = (ANY_FILE | WAYS[ending])[way](original)
    assert text != original
    for name, encode in ENCODINGS.items():
        assert read(saved(encode(text), clean.name)) == expected, name


def test_the_clean_table(samples):
    values = map(Fraction, ["0.5", "0.0025", "0.125", "0.000015", "1250.5"])
    names = ["Pump 1", "Kühler", "wear", "Relais", "S1"]
    assert read(samples / "cooling.csv") == dict(zip(names, values, strict=True))


@pytest.mark.parametrize(
    "data",
    [
        "toplevel „Maß“;\n„Maß“ or Kühler;\nKühler lambda=1; // ä ö ü".encode("cp1252"),
        "toplevel Maß;\nMaß or Kühler;\nK".encode() + b"\xfchler lambda=1;",
    ],
)
def test_a_guessed_code_page_gets_a_warning(saved, data):
    with pytest.warns(ModelWarning, match=r"m.dft:\d: .*Windows-1252"):
        assert load(saved(data, "m.dft")).gates["Maß"].inputs == ("Kühler",)


def test_a_declared_code_page_is_used(samples, saved):
    text = (samples / "cooling.xml").read_text(encoding="utf-8").replace("Ü", "Ж").replace("ü", "ю")
    data = text.replace("?>", ' encoding="windows-1251"?>').encode("cp1251")
    assert load(saved(data, "m.xml")).top == "Жberhitzung"


@pytest.mark.parametrize("ending", ["dft", "json", "xml"])
def test_the_content_names_the_format(samples, saved, ending):
    clean = samples / f"cooling.{ending}"
    assert read(saved(clean.read_bytes(), "model.TXT")) == read(clean)


@pytest.mark.parametrize(
    ("data", "name", "message"),
    [
        (b"", "m.xml", "the file is empty"),
        (b"toplevel T;\n\x00" + b" " * 20, "m.dft", "2: this is not a text file"),
        ("toplevel T;".encode("utf-16")[:-1], "m.dft", "its utf-16 is damaged"),
        (b"{\\rtf1 toplevel T;}", "m.dft", "a formatted document"),
        (b"name,value", "m.csv", "give it with values=read_rates(path)"),
        (b"junk <opsa-mef/>", "m.xml", "1: this is not well-formed XML"),
        (b'<?xml version="1.0" encoding="hex"?>\xe4', "m.xml", 'declared encoding "hex"'),
    ],
)
def test_what_is_no_model(refusal, data, name, message):
    assert message in refusal(data, name)


def test_a_missing_file_gets_a_suggestion(cli, samples):
    run = cli("convert", samples / "colling.dft", "--to", "json")
    assert run.status == 2
    assert 'there is no such file; did you mean "cooling.dft"?' in run.err


@pytest.mark.parametrize(
    ("ending", "top"), [("dft", "sensors"), ("json", "no flow"), ("xml", "P3")]
)
def test_another_top(cli, samples, ending, top):
    path = samples / f"cooling.{ending}"
    assert load(path, top=top).top == top
    whole, part = (cli("quantify", path, "-t1", "--json", *o).json for o in ([], ["--top", top]))
    assert whole["unreliability"] != part["unreliability"]
    assert f'did you mean "{top}"?' in cli("quantify", path, "--top", top + "x").err
