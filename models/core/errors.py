"""The one error that users are meant to see."""


class InputError(Exception):
    """A mistake in what the user gave us. The message names the place, the value and the remedy.

    The command line prints it and exits 2.
    """
