"""SDEs as sympy expressions: a user's own, compiled and integrated, and the built-in ones."""
