"""What quire raises and warns of. The messages are those of the command."""


class Error(Exception):
    """Any error of quire's."""

    __module__ = "quire"


class InputError(Error, ValueError):
    """The input or an option is wrong. The message gives the place, the cause and the remedy."""

    __module__ = "quire"


class MachineError(Error, RuntimeError):
    """The disk, the memory ceiling or a device failed. The same call continues once that is mended."""

    __module__ = "quire"


class QuireWarning(UserWarning):
    """Something that the command would print as a warning."""

    __module__ = "quire"


class RedVerdictWarning(QuireWarning):
    """The verdict is red, so the result must not be used. The command would exit with status 3."""

    __module__ = "quire"


def error_in_row(table: str, index: int, cause: str) -> InputError:
    """Worded as the engine words it."""
    return InputError(f"table '{table}', row {index + 1} (index {index}): {cause}")
