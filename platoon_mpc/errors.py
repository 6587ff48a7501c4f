"""The two ways in which a command can fail."""

__all__ = ["InputError", "RunError"]


class InputError(ValueError):
    """A file or option is wrong. The message names the cause; the command exits with status 2."""


class RunError(RuntimeError):
    """A run with valid input could not be completed; the command exits with status 1."""
