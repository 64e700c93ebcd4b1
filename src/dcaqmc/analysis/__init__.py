"""The paper's part 2, from result files: lattice quantities, susceptibilities and extrapolations."""
