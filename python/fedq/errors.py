"""The exceptions and the warning."""


class Error(Exception):
    """The base of this package's exceptions."""


class ConfigError(Error, ValueError):
    """A source, a file, a mapping or a setting cannot be used."""


class QueryError(Error, ValueError):
    """The query, or one of its parameters, cannot be run."""


class MemberError(Error):
    """A member has failed. `member` is its name, and `status` the HTTP status of its refusal, if it sent one."""

    def __init__(self, message: str, member: str, status: int | None) -> None:
        super().__init__(message, member, status)
        self.member = member
        self.status = status

    def __str__(self) -> str:
        return str(self.args[0])


class QueryTimeout(Error, TimeoutError):
    """The time ran out. The message names the members that had not answered."""


class LimitError(Error):
    """The query needs more memory than its budget, or links give one thing too many names."""


class IncompleteWarning(UserWarning):
    """The answer may lack rows. The message says why."""
