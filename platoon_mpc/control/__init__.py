"""One vehicle's controller, free of I/O: solver protocols, safeguard and fallback. Private."""

__all__: list[str] = []
