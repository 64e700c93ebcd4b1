"""The Bethe-Salpeter equation with several orbitals, where a bubble is a matrix in the pairs (a, b) of them."""
