from fractions import Fraction
from functools import partial

import pytest

from temporal_algebra import InputError, ModelWarning, load, read_rates
from temporal_algebra.formats.csv_syntax import csv_text
from temporal_algebra.formats.rate_tables import parse_setting
from temporal_algebra.model.quantities import FuzzyNumber


def fuzzy(*points):
    return FuzzyNumber(*(Fraction(str(point)) for point in points))


@pytest.mark.parametrize(
    ("table", "value"),
    [
        ("A,0.5", "0.5"),
        ("Event,Failure rate,Comment\nA,5E-04,from the vendor", "0.0005"),
        ("note;rate;name\n;0,5;A", "0.5"),
        ('name,value\nA,"0,5"', "0.5"),
        ("name\tvalue\nA\t1,5e-3", "0.0015"),
        ("sep=|\nname|value\nA|2", "2"),
        ("name;value\nA;1.234,5", "1234.5"),
        ("name;value\nA;1 234,5", "1234.5"),
        ('name,value\nA,"1,234.5"', "1234.5"),
        ("name,value\nA,1.234", "1.234"),
        ("name;value\nA;1,234\nB;0,5", "1.234"),
        ("name;value\nA;2,5 %", "0.025"),
        ("name,value\nA,1/8760", "1/8760"),
        ("name;value\nA;2,5 × 10⁻⁴", "0.00025"),
        ("name,value\nA,2x10^−4", "0.0002"),
        ("name,value\n# a remark\nA,1\nname,value\nA,1.0", "1"),
    ],
)
def test_numbers(saved, table, value):
    assert read_rates(saved(table, "r.csv"))["A"] == Fraction(value)


@pytest.mark.parametrize("units", [",1/h", "-,[1/h]", ",FIT", ",per hour"])
def test_a_row_of_units_is_passed_over_with_a_warning(saved, units):
    with pytest.warns(ModelWarning, match="r.csv:2: the unit .* is not converted"):
        assert read_rates(saved(f"name,value\n{units}\nA,2", "r.csv")) == {"A": 2}


@pytest.mark.parametrize(
    ("table", "value"),
    [
        ("name,low,mode,high\nA,1,2,3", fuzzy(1, 2, 2, 3)),
        ("name,high,low\nA,3,1", fuzzy(1, 1, 3, 3)),
        ("name,low,core_low,core_high,high\nA,1,2,3,4", fuzzy(1, 2, 3, 4)),
        ("name,low,mode,high\nA,,2,", 2),
        ("name,value\nA,tri(1,2,3)", fuzzy(1, 2, 2, 3)),
        ("name;value\nA;tri(0,1;0,2;0,3)", fuzzy(0.1, 0.2, 0.2, 0.3)),
    ],
)
def test_fuzzy_numbers(saved, table, value):
    assert read_rates(saved(table, "r.csv")) == {"A": value}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,value\nA,0,5", "2: the row has 3 cells, not 2; write decimals with a point"),
        ("name,value,comment\nA,0,5", '2: "0,5" may be one number or two cells'),
        ("name,low,mode,high\nA,1,2,5,3", "2: the row has 5 cells"),
        ("name;value\nA;1.234", '2: "1.234" may hold decimals or thousands'),
        ("name\tvalue\nA\t1.234", '2: "1.234" may hold decimals or thousands'),
        ("name;value\nA;1/8.760\nB;0,5", '2: "8.760" may hold decimals or thousands'),
        ('name,value\nA,"1,234"', '2: "1,234" may hold decimals or thousands'),
        ("name,value\nA,5.0-4", '2: "5.0-4" is not a number'),
        ("name,value\nA,2030-01-02", '2: "2030-01-02" is not a number'),
        ("name,value\nA,1/2/2030", '2: "1/2/2030" is not a number'),
        ("name;value\nA;01.05.2030", '2: "01.05.2030" is not a number'),
        ("name,value\nA,1e-5/h", '2: "1e-5/h" is not a number; leave out the unit'),
        ("name,value\nA,#DIV/0!", '2: "#DIV/0!" is not a number'),
        ("name,value\nA,1/0", '2: "1/0" divides by zero'),
        ("name,value\n\nA,", '3: "A" has no value'),
        ("name,value\n,1", "2: the row has no name"),
        ("name,value\nA,1\nA,2", '3: "A" is given two different values'),
        ("name,low,mode,high\nA,3,2,1", "2: the points of a fuzzy number must not decrease"),
        ("name,MTTF\nA,1000", '1: "MTTF" is not a known heading'),
        ("name,vaule\nA,1", '1: "vaule" is not a known heading; did you mean "value"?'),
        ("name,rate,probability\nA,1,1", '1: the columns "rate" and "probability" both give'),
        ("name,low\nA,1", "1: these columns do not make a value"),
        ("name,value", "the table has no rows of values"),
        (b"PK\x03\x04\x14\x00", "this is a workbook"),
    ],
)
def test_what_is_wrong_or_ambiguous_gets_line_and_cause(refusal, table, message):
    assert refusal(table, "r.csv", read_rates).startswith(message)


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("name,rate (FIT)\nA,1", '1: the unit in "rate .FIT." is not converted'),
        ("name,rate,dorm\nA,1,0", '1: the column "dorm" is not read'),
        ("B,2\nname,rate\nA,1", "1: this row stands above the header"),
    ],
)
def test_what_is_passed_over_gets_a_warning(saved, table, warning):
    with pytest.warns(ModelWarning, match=warning):
        assert read_rates(saved(table, "r.csv")) == {"A": 1}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            "Kuhler,1",
            'is neither a parameter nor a basic event of the model; did you mean "Kühler"',
        ),
        ("Relais,-1", "a rate must be zero or more"),
        ("S3,tri(0,1,2)", "a probability must lie in [0, 1]"),
        ("S2,1", "has no rate to set"),
    ],
)
def test_a_row_that_does_not_fit_the_model(refusal, samples, row, message):
    read = partial(read_rates, model=load(samples / "cooling.dft"))
    said = refusal(f"name,value\nwear,1\n{row}", "r.csv", read)
    assert said.startswith("3: ")
    assert message in said


def test_a_probability_is_not_taken_for_a_rate_in_silence(cli, saved, samples):
    table = saved("event,probability\nS3,0.5\nRelais,0.5", "r.csv")
    run = cli("convert", samples / "cooling.dft", "--rates", table, "--to", "json")
    assert 'r.csv:3: the column gives a probability, but sets the rate of "Relais"\n' in run.err


def test_a_table_that_we_write_is_read_back(saved):
    rates = {"=A1": 1, "-b": 2, 'c, "d"': 3}
    assert read_rates(saved(csv_text(["name", "value"], rates.items()), "r.csv")) == rates


def test_no_cell_that_we_write_is_a_formula():
    text = csv_text(["=a"], [["+b"], [" @c"], ["d;=e"], [-1.5]])
    assert text.splitlines() == ["'=a", "'+b", "' @c", "d;'=e", "-1.5"]


def test_settings():
    assert parse_setting('"a=b" = 2*3') == ("a=b", 6)
    assert parse_setting("Pump 1=Tri(1, 2, 3)") == ("Pump 1", fuzzy(1, 2, 2, 3))
    for text, cause in [("A", "NAME=VALUE"), ("A=tri(1,2)", "2 points"), ("A=try(1)", '"tri"')]:
        with pytest.raises(InputError, match=cause):
            parse_setting(text)
