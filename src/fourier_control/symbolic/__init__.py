"""From a model's declarations to one system that is valid in every mode, in SymPy alone."""
