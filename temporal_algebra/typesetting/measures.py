"""What each measure is called in every medium, by the name of its field in the results."""

OVER_TIME = {
    "unreliability": "Unreliability",
    "unreliability_low": "At best",
    "reliability": "Reliability",
    "density": "Density",
    "hazard": "Hazard rate",
    "point_unavailability": "Point unavailability",
    "point_availability": "Point availability",
    "mean_unavailability": "Mean unavailability",
    "mean_availability": "Mean availability",
    "point_frequency": "Point frequency",
    "expected_failures": "Expected failures",
}
"""Measures with a value for each mission time."""

LONG_RUN = {
    "mttf": "Mean time to failure",
    "unavailability": "Steady unavailability",
    "availability": "Steady availability",
    "frequency": "Failure frequency",
    "mtbf": "Mean time between failures",
    "mean_down_time": "Mean down time",
}
"""Measures that need no mission time."""

TITLES = OVER_TIME | LONG_RUN

LATEX_SYMBOLS = {
    "mttf": r"\mathrm{MTTF}",
    "unavailability": r"U(\infty)",
    "frequency": r"w(\infty)",
    "unreliability": "F(t)",
    "point_unavailability": "U(t)",
}
"""The left side of a measure's formula."""

IMPORTANCE = {
    "probability": "probability",
    "criticality": "criticality",
    "birnbaum": "Birnbaum",
    "fussell_vesely": "F-V",
    "raw": "RAW",
    "rrw": "RRW",
    "barlow_proschan": "B-P",
    "derivative": "derivative",
}
"""The headings of a basic event's importance measures."""
