"""What mortflow raises and warns about on purpose."""


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the fix."""


class DataWarning(UserWarning):
    """Some values needed a treatment that the user should know about."""
