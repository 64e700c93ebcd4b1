"""The cluster solvers. `seam` says what each must do, and `table` lists them."""
