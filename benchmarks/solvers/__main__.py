import sys

from benchmarks.solvers import PARTS, main

if not set(sys.argv[1:]) <= set(PARTS):
    sys.exit(f"The parts are {', '.join(PARTS)}.")
main(sys.argv[1:])
