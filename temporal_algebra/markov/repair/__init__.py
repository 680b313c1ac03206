"""What failures, repairs and inspections do to the states of a tree."""
