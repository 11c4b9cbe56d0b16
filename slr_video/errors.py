"""The errors that a user can cause. Every room may raise them; the CLI turns them into a status."""


class SlrVideoError(Exception):
    """Something that the user can put right. The message names the file and the cause."""


class OptionError(SlrVideoError, ValueError):
    """An option is out of range or makes no sense."""


class InputError(SlrVideoError, ValueError):
    """An input is missing, unreadable, of the wrong kind or past a limit."""


class LoginRefused(InputError):
    """A camera turned the credentials down. To try them again could lock the account."""


class ClusterError(SlrVideoError):
    """The cluster is gone, through no fault of an input."""


class OutputError(SlrVideoError):
    """A result cannot be written, or would replace something that it must not."""
