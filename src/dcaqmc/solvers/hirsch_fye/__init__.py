"""The Hirsch-Fye sampler. It knows a bare Green function and U, and nothing of lattices or files.

Inside this package G = +⟨T c c†⟩, as in the paper's section on the algorithm, and a field has the index
site × slices + slice.
"""
