"""Tables -> pictures and the report. Nothing here solves anything, and no name is public."""

__all__: list[str] = []
