"""Noticing a script that starts workers without ``if __name__ == "__main__":``. Each of them runs it again."""

import multiprocessing
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from frusta.errors import FrustaError

P = ParamSpec("P")
Result = TypeVar("Result")
# Holds the path of a file that a worker makes to tell its parent, as there is no connection between them yet.
_VARIABLE = "FRUSTA_UNGUARDED_MARK"


class UnguardedError(FrustaError):
    """The script starts its job even when it is imported."""


def brief_if_unguarded(function: Callable[P, Result]) -> Callable[P, Result]:
    """Make a function report a missing guard without the calls within it, so that the user's own line stands out."""

    @wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> Result:
        try:
            return function(*arguments, **options)
        except UnguardedError as error:
            raise FrustaError(str(error)) from None

    return call


@contextmanager
def starting_workers(scratch: Path) -> Iterator[None]:
    """Turn the failure of workers that start within the block into one line."""
    mark = scratch / "unguarded"
    os.environ[_VARIABLE] = str(mark)
    try:
        yield
    except RuntimeError as error:
        if not mark.exists():
            raise FrustaError(
                f"the workers could not start ({error}); each imports the script, so it must be a file"
            ) from error
        raise UnguardedError(
            'each worker imports this script, so it must start the job under `if __name__ == "__main__":`'
        ) from None
    finally:
        os.environ.pop(_VARIABLE, None)


def leave_if_importing_main() -> None:
    """In a worker that has come here by importing the script, tell the parent and end without a word."""
    if getattr(multiprocessing.current_process(), "_inheriting", False) and (mark := os.environ.get(_VARIABLE)):
        try:
            Path(mark).touch()
        finally:
            os._exit(1)
