"""Starting nodes as child processes, and ending them without leaving any behind."""

from __future__ import annotations

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from platoon_mpc.ros.node_list import NODE_ENVIRONMENT, NodeSpec

_PR_SET_PDEATHSIG = 1
#: The launcher reads the logs, whatever format the user prefers.
_LOG_FORMAT = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{severity}] [{time}] [{name}]: {message}"}


class NodeProcess:
    def __init__(self, spec: NodeSpec, environment: Mapping[str, str], logs: Path) -> None:
        self.spec, self.log = spec, logs / f"{spec.name}.log"
        command = [sys.executable, "-m", f"platoon_mpc.ros.{spec.role}", "--ros-args"]
        command += ["-r", f"__node:={spec.name}", "-r", f"__ns:={spec.namespace}"]
        for name, value in spec.parameters.items():
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        prctl = ctypes.CDLL(None).prctl

        def detach() -> None:
            # Ctrl-C reaches only the launcher, which ends the nodes in order. If the launcher
            # is killed instead, the kernel ends them.
            os.setpgid(0, 0)
            prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)

        with self.log.open("ab") as log:
            self._read = log.tell()
            self.process = subprocess.Popen(
                [*command, "--disable-external-lib-logs"],
                env={**os.environ, **NODE_ENVIRONMENT, **environment, **_LOG_FORMAT},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=detach,
            )

    def news(self) -> list[str]:
        """The whole lines that the node has logged since the last call."""
        with self.log.open("rb") as log:
            log.seek(self._read)
            text = log.read()
        text = text[: text.rfind(b"\n") + 1]
        self._read += len(text)
        return text.decode(errors="replace").splitlines()

    def obituary(self) -> str:
        """How the node ended, with the end of its log."""
        status = self.process.returncode
        cause = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        lines = self.log.read_text(errors="replace").strip().splitlines()
        last = f": {lines[-1]}" if lines and status > 0 else ""
        return f"The node {self.spec.name} {cause}{last} (log: {self.log})"


def end_all(nodes: Iterable[NodeProcess], grace: float) -> None:
    """Ask the nodes to end, and kill those that have not after `grace` seconds."""
    running = [node.process for node in nodes if node.process.poll() is None]
    for process in running:
        process.terminate()
    deadline = time.monotonic() + grace
    for process in running:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
    for process in running:
        process.wait()
