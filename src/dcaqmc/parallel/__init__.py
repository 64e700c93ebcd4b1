"""MPI start-up, blocks of ranks, and the chains that they run."""
