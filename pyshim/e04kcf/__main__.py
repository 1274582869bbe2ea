"""``python -m e04kcf``."""

import sys

from ._cli.main import main

sys.exit(main())
