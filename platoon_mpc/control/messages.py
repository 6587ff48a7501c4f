"""Solver messages and their wire format: a versioned header and plain numbers."""

from __future__ import annotations

import struct
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from platoon_mpc.model.vehicle import Array, Motion

VERSION = 1
_HEADER = struct.Struct("<BBBHHHqd")
_FLOAT64 = 0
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
    #: Douglas–Rachford's first step: the link's metric, then as REFLECTION.
    METRIC = 6
    #: Douglas–Rachford: the chain's length, the residual so far, and a reflected plan.
    REFLECTION = 7


@lru_cache(maxsize=64)
def _payload_sizes(horizon: int) -> dict[Kind, int]:
    triangle = horizon * (horizon + 1) // 2
    return {
        Kind.ACK: 0,
        Kind.OPEN: _MOTION + horizon + 3,
        Kind.FIXED: _MOTION + horizon + 1,
        Kind.STOP: 2,
        Kind.MODEL: 2 + triangle + horizon,
        Kind.PLAN: 3 + horizon,
        Kind.METRIC: triangle + 2 + horizon,
        Kind.REFLECTION: 2 + horizon,
    }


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

    @property
    def announces(self) -> bool:
        return self.kind in (Kind.OPEN, Kind.FIXED)

    def announcement(self, horizon: int) -> tuple[Motion, Array, Array]:
        """The sender's motion, its plan, and the rest of the payload."""
        payload, end = self.payload, _MOTION + horizon
        return Motion(*payload[:_MOTION].tolist()), payload[_MOTION:end], payload[end:]

    def encode(self) -> bytes:
        return _HEADER.pack(VERSION, _FLOAT64, *self[:-1]) + self.payload.astype("<f8").tobytes()

    @classmethod
    def decode(cls, data: bytes, horizon: int, period: float) -> Message:
        if len(data) < _HEADER.size:
            raise MalformedMessageError("shorter than the header")
        version, encoding, kind, *header = _HEADER.unpack_from(data)
        if version != VERSION or encoding != _FLOAT64:
            raise MalformedMessageError(f"unknown version {version} or encoding {encoding}")
        size = _payload_sizes(horizon).get(kind)
        if size is None or len(data) != _HEADER.size + 8 * size:
            raise MalformedMessageError(f"kind {kind} is unknown or has another length")
        payload = np.frombuffer(data, "<f8", offset=_HEADER.size)
        sender, sequence, acknowledged, step, time = header
        message = cls(Kind(kind), sender, sequence, acknowledged, step, time, payload)
        # Written so that NaN fails.
        if not (size == 0 or abs(payload).max() < _LARGEST_VALUE):
            raise MalformedMessageError("a number is not finite")
        if not -0.5 < time / period - step < 1e3:
            raise MalformedMessageError("the time lies outside the period")
        if message.announces:
            motion, _, _ = message.announcement(horizon)
            if min(motion.lag, motion.drag, motion.length) < 0 or motion.accel_min >= 0:
                raise MalformedMessageError("the sender's motion is not physical")
        return message


@lru_cache(maxsize=64)
def _triangle(size: int) -> tuple[Array, ...]:
    return np.triu_indices(size)  # type: ignore[return-value]


def pack_symmetric(matrix: Array) -> Array:
    return matrix[_triangle(len(matrix))]


def unpack_symmetric(values: Array, size: int) -> tuple[Array, Array]:
    """The matrix at the start of the values, and the values after it."""
    rows, columns = _triangle(size)
    matrix = np.empty((size, size))
    matrix[rows, columns] = matrix[columns, rows] = values[: len(rows)]
    return matrix, values[len(rows) :]
