"""``python -m e04kcf``."""

import sys

from ._cli import main

sys.exit(main())
