"""Our controller beside SUMO's PATH CACC, Ploeg and ACC, on Plexe's two tests.

python -m benchmarks.plexe [--seeds 20] [--jobs N]
"""

from benchmarks.plexe.table import main

__all__ = ["main"]
