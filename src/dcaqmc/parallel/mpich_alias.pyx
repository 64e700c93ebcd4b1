"""An empty library that setup.py links under the name libmpi.so.12.

mpi4py asks the loader for that name, but Debian and Ubuntu call their MPICH libmpich.so.12. Loading theirs
globally and then this one answers the request, with no link to make and no LD_LIBRARY_PATH to set.
"""
