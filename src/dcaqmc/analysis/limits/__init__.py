"""What a series of runs leads to: no time step, and transitions."""
