"""Recorded speed traces and drive cycles, read from the files that people have."""

from platoon_mpc.scenario.traces.options import TraceOptions
from platoon_mpc.scenario.traces.reader import read_trace
from platoon_mpc.scenario.traces.trace import Trace

__all__ = ["Trace", "TraceOptions", "read_trace"]
