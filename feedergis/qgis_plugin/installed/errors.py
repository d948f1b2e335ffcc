"""The error that the plugin raises on purpose."""


class RunError(Exception):
    """A run cannot go on. The message gives the cause and the cure, and is shown with no traceback."""


class Cancelled(RunError):
    def __init__(self) -> None:
        super().__init__("Cancelled. Nothing was written.")
