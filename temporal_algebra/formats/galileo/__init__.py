"""Galileo text, in the dialects of Storm and DFTCalc."""
