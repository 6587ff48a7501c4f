"""Start a Python script on real MPI ranks that open no network socket."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

# MPICH's default launcher listens on every interface; this one talks through socket pairs.
LAUNCHER = Path(sys.executable).with_name("mpiexec.gforker")
SHARED_MEMORY_ONLY = {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm"}


def run_on_mpi(ranks, script, *arguments, timeout=120):
    """Run `script` on that many ranks, and return what they printed."""
    pytest.importorskip("mpi4py")
    if not LAUNCHER.exists():
        pytest.skip("the mpich wheel is not installed")
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(
        [LAUNCHER, "-n", str(ranks), sys.executable, script, *map(str, arguments)],
        env=os.environ | SHARED_MEMORY_ONLY | threads,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as launcher:
        try:
            output, _ = launcher.communicate(timeout=timeout)
        except BaseException:
            os.killpg(launcher.pid, signal.SIGKILL)
            raise
    assert launcher.returncode == 0, output
    return output
