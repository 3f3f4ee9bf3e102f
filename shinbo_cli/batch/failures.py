"""What to say when the work on a file fails, and whether to try it again."""

from shinbo_cli import system
from shinbo_cli.errors import InputError, SettingsError, ShinboError


def explain(source: str, cause: Exception, detail: str = "") -> str:
    """One line for any failure, which names its input once."""
    subject = ("standard input" if source == "-" else source) + detail
    behind = system.os_error_behind(cause)
    if isinstance(cause, InputError):
        # A reader takes any error that it does not know for damage to the file.
        if behind and (system.is_in_use(behind) or system.is_network_failure(behind)):
            return f"{subject}: cannot be read ({behind.strerror}); {system.remedy(behind)}"
        if str(cause).startswith((source, "standard input")):
            return str(cause)
    if isinstance(cause, ShinboError):
        return f"{subject}: {cause}"
    if isinstance(cause, MemoryError):
        return f"{subject}: the memory ran out; use fewer --jobs or a shorter --duration"
    return (
        f"{subject}: unexpected {type(cause).__name__} ({cause}); "
        "this is a defect in shinbo, please report it with the file"
    )


def is_worth_retrying(cause: BaseException | None) -> bool:
    """Whether the same file may well succeed in the next run."""
    if not isinstance(cause, InputError | SettingsError):
        return True
    while cause := cause.__context__:  # what a reader's error was raised in answer to
        if isinstance(cause, MemoryError):
            return True
        if isinstance(cause, OSError) and system.is_temporary(cause):
            return True
    return False
