"""Splitting methods with certified iteration counts."""

from .quantiser import ProgressiveDecoder, ProgressiveEncoder

__all__ = ["ProgressiveDecoder", "ProgressiveEncoder"]
