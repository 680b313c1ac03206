"""Readers and writers of model files.

loader          reads a model, whatever its format: start here
galileo_reader  Galileo text, with galileo_syntax (statements) and galileo_events (attributes)
storm_reader    Storm's JSON
openpsa/        the Open-PSA Model Exchange Format
chain_toml      a Markov chain that is given directly
rate_tables     values from --set and from tables, with csv_syntax and workbooks (rows and cells)
export          writes a tree, whatever the format, with export_names (names that it allows)
galileo_writer  Galileo text
storm_writer    Storm's JSON, and what Storm asks of a tree in either of its formats
arithmetic      numbers, formulas over parameters and fuzzy numbers, as text
text_files      decoding, safe writing, and the limits on input
"""
