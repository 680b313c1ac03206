"""Storm's and SCRAM's values for a file; a test that needs a missing one is skipped."""

import re
import shutil
import subprocess

import pytest


def storm_tree(path):
    dft = pytest.importorskip("stormpy.dft", reason="pip install stormpy to compare with Storm")
    read = dft.load_dft_json_file if path.suffix == ".json" else dft.load_dft_galileo_file
    return read(str(path))


def storm_unreliability(path, time):
    """The upper bound, without the reductions that give wrong values on some trees."""
    tree = storm_tree(path)
    from stormpy import dft, parse_properties

    environment = dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = False
    environment.model_builder_environment.use_symmetry_reduction = False
    query = parse_properties(f'Pmax=? [F<={time} "failed"]')
    prepared = dft.prepare_for_analysis(tree)
    unpruned = dft.compute_relevant_events(query, additional_relevant_names=["all"])
    [value] = dft.analyze_dft(prepared, query, relevant_events=unpruned, environment=environment)
    return value


def scram_probability(*paths, time):
    """To six digits."""
    if not shutil.which("scram"):
        pytest.skip("install scram to compare with it")
    options = ["--bdd", "--probability", "true", "--ccf", "true", "--mission-time", str(time)]
    run = subprocess.run(["scram", *options, *paths], capture_output=True, text=True, timeout=60)
    assert run.returncode == 0, run.stderr
    [value] = re.findall(r'<sum-of-products[^>]*probability="([^"]+)"', run.stdout)
    return float(value)
