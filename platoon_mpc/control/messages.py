"""Solver messages and their wire format: a versioned header and plain numbers."""

from __future__ import annotations

import struct
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from platoon_mpc.model.vehicle import Array, Motion

VERSION = 1
#: The encodings. A quantised one is QUANTISED plus its number of bits.
FLOAT64, FLOAT32, QUANTISED = 0, 1, 128
MIN_BITS, MAX_BITS = 2, 24
_HEADER = struct.Struct("<BBBHHHqd")
_DOUBLE, _SINGLE = np.dtype("<f8"), np.dtype("<f4")
_MOTION = len(Motion._fields)
_LARGEST_VALUE = 1e18


class Kind(IntEnum):
    #: "I heard you, and will not negotiate."
    ACK = 0
    #: Motion, a plan that is open to negotiation, and the tally of the opening pass.
    OPEN = 1
    #: Motion, the plan being applied, and whether the solver converged.
    FIXED = 2
    #: Whether the solver converged, and whether the latest plans are the ones to apply.
    STOP = 3
    #: Newton, backwards: whether the latest plans are kept, the damping, and a cost-to-go.
    MODEL = 4
    #: Newton, forwards: the tally and a plan.
    PLAN = 5
    #: Douglas–Rachford's first step: the link's metric, the chain's length, then as REFLECTION.
    METRIC = 6
    #: Douglas–Rachford: the residual so far, and a reflected plan.
    REFLECTION = 7
    #: Published, backwards: length, whether there is drag, the last change, and the sender's term.
    SHARE = 8
    #: Published, forwards: the verdict, drag, the eigenvalues' range, δ, and the head's Hessian.
    SHIFT = 9
    #: Davis–Yin, backwards: the least and the largest eigenvalue of all blocks.
    SPECTRUM = 10
    #: Published: the verdict on an iteration, and a copy of the receiver's plan.
    COPY = 11
    #: Published: the verdict on an iteration, and the mean of the copies of the sender's plan.
    MEAN = 12
    #: Published: the iteration that is the answer, and whether it met the tolerance.
    HALT = 13
    #: Under a power limit, after OPEN: the power that the opening plans leave over so far.
    SPARE = 14
    #: As METRIC and REFLECTION, for a plan followed by the power left to those behind.
    POWER_METRIC = 15
    POWER_REFLECTION = 16
    #: The closing pass under a power limit: whether it converged, a plan and the power left.
    SETTLED = 17


#: The kinds that are sent again and again: one number, then a converging vector.
ITERATES = frozenset({Kind.REFLECTION, Kind.COPY, Kind.MEAN, Kind.POWER_REFLECTION})
_ANNOUNCEMENTS = frozenset({Kind.OPEN, Kind.FIXED})


@lru_cache(maxsize=64)
def _layouts(horizon: int) -> dict[int, tuple[Kind, int]]:
    """Each kind, by its number, with the count of numbers that it carries."""
    triangle, pair_triangle = horizon * (horizon + 1) // 2, horizon * (2 * horizon + 1)
    sizes = {
        Kind.ACK: 0,
        Kind.OPEN: _MOTION + horizon + 3,
        Kind.FIXED: _MOTION + horizon + 1,
        Kind.STOP: 2,
        Kind.MODEL: 2 + triangle + horizon,
        Kind.PLAN: 3 + horizon,
        Kind.METRIC: triangle + 2 + horizon,
        Kind.REFLECTION: 1 + horizon,
        Kind.SHARE: 3 + pair_triangle + 2 * horizon,
        Kind.SHIFT: 5 + triangle,
        Kind.SPECTRUM: 2,
        Kind.COPY: 1 + horizon,
        Kind.MEAN: 1 + horizon,
        Kind.HALT: 2,
        Kind.SPARE: horizon,
        Kind.POWER_METRIC: pair_triangle + 2 + 2 * horizon,
        Kind.POWER_REFLECTION: 1 + 2 * horizon,
        Kind.SETTLED: 1 + 2 * horizon,
    }
    return {int(kind): (kind, size) for kind, size in sizes.items()}


class MalformedMessageError(ValueError):
    """The bytes are not a solver message for this platoon."""


class Message(NamedTuple):
    kind: Kind
    sender: int
    #: The message's number on its link within the period, from 0.
    sequence: int
    #: How many of the receiver's messages the sender had used.
    acknowledged: int
    #: The number of the period.
    step: int
    #: When this copy was sent.
    time: float
    payload: Array
    encoding: int = FLOAT64
    #: A quantised vector, which only its link can read. Until then `payload` has zeros for it.
    code: bytes = b""

    @property
    def announces(self) -> bool:
        return self.kind in _ANNOUNCEMENTS

    def announcement(self, horizon: int) -> tuple[Motion, Array, Array]:
        """The sender's motion, its plan, and the rest of the payload."""
        payload, end = self.payload, _MOTION + horizon
        return Motion._make(payload.tolist()[:_MOTION]), payload[_MOTION:end], payload[end:]

    def encode(self) -> bytes:
        header = _HEADER.pack(VERSION, self.encoding, *self[:6])
        if self.encoding == FLOAT64:
            return header + self.payload.astype(_DOUBLE, copy=False).tobytes()
        numbers = self.payload[:1] if self.code else self.payload
        return header + numbers.astype(_SINGLE).tobytes() + self.code

    @classmethod
    def decode(cls, data: bytes, horizon: int, period: float) -> Message:
        if len(data) < _HEADER.size:
            raise MalformedMessageError("shorter than the header")
        version, encoding, number, sender, sequence, used, step, time = _HEADER.unpack_from(data)
        layout = _layouts(horizon).get(number)
        if version != VERSION or layout is None:
            raise MalformedMessageError(f"unknown version {version} or kind {number}")
        kind, size = layout
        if encoding == FLOAT64 and len(data) == _HEADER.size + 8 * size:
            payload, code = np.frombuffer(data, _DOUBLE, size, _HEADER.size), b""
        else:
            payload, code = _compact_payload(data[_HEADER.size :], encoding, kind, size)
        values = payload.tolist()
        # Written so that NaN fails.
        if not sum(map(abs, values)) < _LARGEST_VALUE:
            raise MalformedMessageError("a number is not finite")
        if not -0.5 < time / period - step < 1e3:
            raise MalformedMessageError("the time lies outside the period")
        if kind in _ANNOUNCEMENTS:
            motion = Motion._make(values[:_MOTION])
            if min(motion.lag, motion.drag, motion.length) < 0 or motion.accel_min >= 0:
                raise MalformedMessageError("the sender's motion is not physical")
        return cls(kind, sender, sequence, used, step, time, payload, encoding, code)


def _compact_payload(body: bytes, encoding: int, kind: Kind, size: int) -> tuple[Array, bytes]:
    bits = encoding - QUANTISED
    if kind in ITERATES and encoding == FLOAT32 and len(body) == 4 * size:
        return np.array(struct.unpack(f"<{size}f", body)), b""
    quantised = kind in ITERATES and MIN_BITS <= bits <= MAX_BITS
    if quantised and len(body) == 5 + ((size - 1) * bits + 7) // 8:
        return np.array([*struct.unpack_from("<f", body), *[0.0] * (size - 1)]), body[4:]
    raise MalformedMessageError(f"kind {kind} has another encoding or length")


@lru_cache(maxsize=64)
def _triangle(size: int) -> tuple[Array, Array]:
    """Where the packed values lie in the flat matrix, and which of them each entry is."""
    rows, columns = np.triu_indices(size)
    sources = np.empty((size, size), int)
    sources[rows, columns] = sources[columns, rows] = np.arange(len(rows))
    return rows * size + columns, sources  # type: ignore[return-value]


def pack_symmetric(matrix: Array) -> Array:
    return matrix.ravel()[_triangle(len(matrix))[0]]


def unpack_symmetric(values: Array, size: int) -> tuple[Array, Array]:
    """The matrix at the start of the values, and the values after it."""
    places, sources = _triangle(size)
    return values[sources], values[len(places) :]
