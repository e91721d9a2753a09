"""The two ways a command fails. Both are shown as a message, without a traceback."""


class InputError(ValueError):
    """A config, argument or file that cannot be used. Exit status 2."""


class RunError(RuntimeError):
    """A run that could not start or finish. Exit status 1."""
