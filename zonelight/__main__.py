"""`python -m zonelight` is the `zonelight` command."""

import sys

from .cli import main

sys.exit(main())
