"""The input: its keys, the namelist reader, and the settings of each point that it asks for."""
