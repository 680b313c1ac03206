"""Storm's and SCRAM's values for a file; a test that needs a missing one is skipped."""

import re
import shutil
import subprocess

import pytest


def storm_tree(path, values=None):
    """With `values`, by name, the file is read as a parametric one, and then given them."""
    dft = pytest.importorskip("stormpy.dft", reason="pip install stormpy to compare with Storm")
    read = dft.load_dft_json_file if path.suffix == ".json" else dft.load_dft_galileo_file
    if not values:
        return read(str(path))
    from stormpy import RationalFunction, RationalFunctionCoefficient

    # Storm can give values only to the plain events that it has split the others into.
    tree = dft.prepare_for_analysis(read[RationalFunction](str(path)))
    given = {x: RationalFunctionCoefficient(str(values[x.name])) for x in tree.get_parameters()}
    return dft.DftInstantiator[RationalFunction, float](tree).instantiate(given)


def storm_unreliability(path, time, values=None):
    """The upper bound, without the reductions that give wrong values on some trees."""
    tree = storm_tree(path, values)
    from stormpy import dft, parse_properties

    environment = dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = False
    environment.model_builder_environment.use_symmetry_reduction = False
    query = parse_properties(f'Pmax=? [F<={time} "failed"]')
    prepared = dft.prepare_for_analysis(tree)
    unpruned = dft.compute_relevant_events(query, additional_relevant_names=["all"])
    [value] = dft.analyze_dft(prepared, query, relevant_events=unpruned, environment=environment)
    return value


def prism_values(path, *queries):
    storm = pytest.importorskip("stormpy", reason="pip install stormpy to compare with Storm")
    program = storm.parse_prism_program(str(path), prism_compatibility=path.suffix == ".sm")
    model = storm.build_model(program)
    found = (storm.model_checking(model, storm.parse_properties(query)[0]) for query in queries)
    return [each[model.initial_states[0]] for each in found]


def scram_probability(*paths, time):
    """To six digits."""
    if not shutil.which("scram"):
        pytest.skip("install scram to compare with it")
    options = ["--bdd", "--probability", "true", "--ccf", "true", "--mission-time", str(time)]
    run = subprocess.run(["scram", *options, *paths], capture_output=True, text=True, timeout=60)
    assert run.returncode == 0, run.stderr
    [value] = re.findall(r'<sum-of-products[^>]*probability="([^"]+)"', run.stdout)
    return float(value)
