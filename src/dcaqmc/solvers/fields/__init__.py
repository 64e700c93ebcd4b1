"""What the solvers with auxiliary fields share: BLAS, Markov chains and their schedule, disorder, and sums."""
