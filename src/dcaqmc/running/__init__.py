"""What surrounds the main program: checks before a run, the bookkeeping of one point, reports and scans."""
