"""The `frusta` command: chooses a subcommand and turns failures into one line and an exit status."""

import argparse
import errno
import os
import re
import stat
import sys
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from importlib import import_module

from frusta import __version__
from frusta.errors import FrustaError

# Each is a module of this package with add_arguments(parser) and run(args) -> int.
COMMANDS = {
    "render": "write pictures, videos or a dataset",
    "view": "open the interactive viewer",
    "info": "describe a model or scene",
    "doctor": "list the adapters and draw a test frame",
}


def build_parser(commands: Collection[str] = COMMANDS) -> argparse.ArgumentParser:
    """Return the parser, with the arguments of `commands` alone, so that the others are never imported."""
    parser = argparse.ArgumentParser(prog="frusta", description="A GPU-driven rendering engine on wgpu.")
    parser.add_argument("--version", action="version", version=f"frusta {__version__}")
    _add_common_arguments(parser)
    parser.set_defaults(debug=False, adapter=None)
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in commands:
            module = import_module(f"frusta.cli.{name}")
            module.add_arguments(subparser)
            _add_common_arguments(subparser)
            subparser.set_defaults(run=module.run, usage_error=subparser.error)
    return parser


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    """Return the parsed command line; its `run` carries the command out."""
    words = _attach_negative_values(argv)
    return build_parser([word for word in words if word in COMMANDS]).parse_args(words)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. The status is 0, 1 after a failure, or 130 after Ctrl-C; wrong usage exits with 2."""
    args = parse_arguments(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings():
            if not args.debug:
                warnings.showwarning = _show_warning
            status: int = args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        report("interrupted")
        return 130
    except Exception as error:
        if _is_closed_pipe(error):
            # Python would complain again on flushing at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        if args.debug:
            raise
        report(f"error: {describe(error)}")
        return 1
    return status


def describe(error: BaseException) -> str:
    """Return the cause of a failure as a user should read it."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return f"out of memory. {error}"
    if isinstance(error, FrustaError | ValueError | TypeError | OSError | ImportError) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error} (--debug shows the traceback)"


def _is_closed_pipe(error: Exception) -> bool:
    """Return whether the reader of the output has gone, as with `| head`. Windows calls that an invalid argument."""
    if isinstance(error, OSError) and error.errno == errno.EINVAL and error.filename is None and os.name == "nt":
        with suppress(OSError):
            return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def _add_common_arguments(parser: argparse.ArgumentParser) -> None:
    # With no defaults of their own they work before and after the subcommand.
    parser.add_argument("--debug", action="store_true", default=argparse.SUPPRESS, help="show a traceback on failure")
    parser.add_argument(
        "--adapter",
        default=argparse.SUPPRESS,
        help="an adapter's index, or part of its name or back end (default: $FRUSTA_ADAPTER, else the fastest)",
    )


def _attach_negative_values(argv: Sequence[str]) -> list[str]:
    """Turn `--eye -1,2,3` into `--eye=-1,2,3`, and `--up -z` likewise: argparse would take the value for an option."""
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--[\w-]+", words[-1]) and re.match(r"-(\.?\d|[xyzXYZ]$)", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    report(f"warning: {message}")


def print_escaped(text: str) -> None:
    """Print on standard output, escaping what its encoding lacks. On Windows, a pipe's or file's is not UTF-8."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def report(text: str) -> None:
    """Print one line on standard error."""
    # Names come from files: keep them to one line, and keep escape sequences away from the terminal.
    line = re.sub(r"\s*[\r\n]\s*", " ", text.strip())
    print("frusta:", "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line), file=sys.stderr)
