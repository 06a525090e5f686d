"""The command line. It imports the library only after the arguments are read."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from ..errors import DataError, SurvmixError, SurvmixWarning
from ..imports import keeping_filters
from .flags import parser


def _refuse_overwriting(args: argparse.Namespace) -> None:
    roles = ("file", "model", "save", "report", "output")
    paths = [os.path.realpath(path) for role in roles if (path := getattr(args, role, None))]
    if len(set(paths)) < len(paths):
        raise DataError(
            "The same file is named twice, so one would overwrite the other. Choose another name "
            "for the output."
        )


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    args = parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SurvmixWarning)
            _refuse_overwriting(args)
            with keeping_filters("survmix.cli.commands"):
                from .commands import RUN
            RUN[args.command](args)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        expected = isinstance(error, SurvmixError | OSError)
        print(
            f"survmix: error: {'' if expected else type(error).__name__ + ': '}{error}",
            file=sys.stderr,
        )
        return 1
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"survmix: warning: {message}", file=sys.stderr)
    return 0
