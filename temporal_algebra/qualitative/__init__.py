"""Structure functions, minimal forms and cut sequences."""
