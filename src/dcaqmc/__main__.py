"""`python -m dcaqmc` is `run_dca`."""

import sys

from dcaqmc.cli import main

sys.exit(main())
