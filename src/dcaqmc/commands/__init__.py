"""The commands that need no MPI. Each has HELP, `add_arguments` and `execute`, and imports its work late."""
