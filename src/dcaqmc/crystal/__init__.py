"""A model as a table of hoppings: where it comes from, its symmetry, and its shape in space."""
