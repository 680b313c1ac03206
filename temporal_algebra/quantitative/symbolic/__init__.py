"""The exact side of the quantifier: closed forms, nested integrals and any number of digits."""
