"""The errors that feedergis raises on purpose."""


class FeederError(Exception):
    """A study cannot run as given. The message names the file or setting, the cause and the cure."""


class NoStationError(FeederError):
    """No station lies within reach of the district, so a feeder has nothing to feed."""
