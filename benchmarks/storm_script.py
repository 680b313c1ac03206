"""A stormpy user's script: `python storm_script.py FILE TIME SETTING` prints the unreliability."""

import sys


def storm_value(path: object, time: float, setting: str, bound: str = "max") -> float:
    import stormpy
    from stormpy import dft

    reader = dft.load_dft_json_file if str(path).endswith(".json") else dft.load_dft_galileo_file
    options = dft.DftEnvironment()
    options.analysis_environment.use_modularisation = setting.startswith("modular")
    options.model_builder_environment.use_symmetry_reduction = setting.endswith("symmetry")
    question = stormpy.parse_properties(f'P{bound}=? [F<={time} "failed"]')
    prepared = dft.prepare_for_analysis(reader(str(path)))
    return float(dft.analyze_dft(prepared, question, environment=options)[0])


if __name__ == "__main__":
    print(storm_value(sys.argv[1], float(sys.argv[2]), sys.argv[3]))
