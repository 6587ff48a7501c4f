"""The two ends of a progressively refined quantiser (Pu, 2016, ch. 6)."""

from __future__ import annotations

import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["ProgressiveDecoder", "ProgressiveEncoder"]

MAX_BITS = 48


class _Window:
    """What both ends keep: a centre and a width, which each message moves and narrows."""

    def __init__(self, centre: ArrayLike, width: float, bits: int, contraction: float) -> None:
        if not isinstance(bits, numbers.Integral) or not 1 <= bits <= MAX_BITS:
            raise ValueError(f"bits must be a whole number from 1 to {MAX_BITS}, got {bits!r}")
        if not 0 < contraction <= 1:
            raise ValueError(f"contraction must lie in (0, 1], got {contraction}")
        self.bits: int = int(bits)
        self.contraction: float = float(contraction)
        self._places: NDArray[np.int64] = np.arange(self.bits - 1, -1, -1)
        self.restart(centre, width)

    def restart(self, centre: ArrayLike, width: float) -> None:
        """Open the window afresh. Both ends must do so with exactly the same numbers."""
        values = np.array(centre, dtype=float)
        if values.ndim != 1 or not np.isfinite(values).all():
            raise ValueError("centre must be a vector of finite numbers")
        if not 0 < width < np.inf:
            raise ValueError(f"width must be positive and finite, got {width}")
        self.centre: NDArray[np.float64] = values
        """The value that the last message stood for."""
        self.width = float(width)
        """The next message can stand for anything within half of this from the centre."""
        self.count = 0
        """Messages since the last restart: a sequence number for links that may lose one."""

    @property
    def payload_size(self) -> int:
        """Bytes in one message."""
        return (self.centre.size * self.bits + 7) // 8

    def _advance(self, cells: NDArray[np.int64]) -> None:
        levels = 2**self.bits
        self.centre = self.centre + (cells + 0.5 - levels / 2) * (self.width / levels)
        self.count += 1
        # Cells finer than the spacing of floats could no longer move the centre.
        resolution = 4 * levels * np.spacing(np.abs(self.centre).max(initial=1e-280))
        self.width = max(self.width * self.contraction, min(self.width, float(resolution)))


class ProgressiveEncoder(_Window):
    """Sends a converging sequence of vectors with `bits` bits for each entry.

    Message k names one of 2^bits equal cells in a window of size width·contraction^k around the
    value that the previous message stood for. An entry inside the window is off by at most half a
    cell. An entry outside it is sent as the nearest cell, and `saturated` says so.

    The decoder must see every message, in order. After a loss, `restart` both ends.
    """

    saturated = False
    """Whether the last vector left the window."""

    def encode(self, values: ArrayLike) -> bytes:
        """The message for `values`. Afterwards `centre` is what the decoder will read."""
        vector = np.asarray(values, dtype=float)
        if vector.shape != self.centre.shape or not np.isfinite(vector).all():
            raise ValueError(f"values must be {self.centre.size} finite numbers")
        levels = 2**self.bits
        offset = vector - self.centre
        self.saturated = bool((np.abs(offset) > self.width / 2).any())
        position = np.clip(offset, -self.width, self.width) / self.width + 0.5
        cells = np.clip(np.floor(position * levels), 0, levels - 1).astype(np.int64)
        self._advance(cells)
        return np.packbits((cells[:, None] >> self._places) & 1).tobytes()


class ProgressiveDecoder(_Window):
    """The receiving end of a `ProgressiveEncoder` that was made with the same arguments."""

    def decode(self, payload: bytes) -> NDArray[np.float64]:
        """The vector that the next message stands for."""
        if len(payload) != self.payload_size:
            raise ValueError(f"payload must have {self.payload_size} bytes, got {len(payload)}")
        digits = np.unpackbits(np.frombuffer(payload, np.uint8), count=self.centre.size * self.bits)
        self._advance(digits.reshape(-1, self.bits) @ (1 << self._places))
        return self.centre.copy()
