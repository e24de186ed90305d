"""How much is tried: what fits into five minutes, or with JVLAB_EXHAUSTIVE=1 everything."""

import os

EXHAUSTIVE = bool(os.environ.get("JVLAB_EXHAUSTIVE"))
