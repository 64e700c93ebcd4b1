"""Files and statistics: netCDF results, checkpoints, and the jackknife."""
