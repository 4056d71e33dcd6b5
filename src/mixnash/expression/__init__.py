"""A formula as a list of operations, and its values in fractions, intervals and floats."""
