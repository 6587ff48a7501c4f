"""The `platoon` command."""

import os
import sys

__all__ = ["main"]


def main() -> None:
    """Exit status: 0 done, 1 the run failed or collided, 2 bad input."""
    # The matrices are tiny, so BLAS threads only cost time. This must precede numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from platoon_mpc.cli.app import app
    from platoon_mpc.errors import InputError, RunError

    try:
        app(prog_name="platoon")
    except (InputError, RunError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
