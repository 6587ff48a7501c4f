"""What can be said of a scenario without running it. Private."""

__all__: list[str] = []
