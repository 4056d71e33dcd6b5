"""The one exception family."""


class MixnashError(ValueError):
    """Bad input. The message names the place and the mend."""
