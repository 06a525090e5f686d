"""The command line. It imports the library only after the arguments are read."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from ..errors import DataError, ParameterError, SurvmixError, SurvmixWarning
from ..imports import keeping_filters
from .flags import PLOTS, WRITTEN, given, parse
from .wording import with_flags


def _refuse_overwriting(args: argparse.Namespace) -> None:
    read = {os.path.realpath(path) for path in (args.file, args.model, args.fleet) if path}
    written = [os.path.realpath(path) for path in given(args, WRITTEN).values()]
    if len({*read, *written}) < len(read) + len(written):
        raise DataError(
            "The same file is named twice, so one would overwrite the other. Choose another name "
            "for the output."
        )


def _refuse_idle_flags(args: argparse.Namespace) -> None:
    """Refuse a flag that would do nothing, since its user expects it to change the result."""
    is_drawn = args.incidence_plot or given(args, PLOTS).keys() - {"life_stress_plot"}
    is_asked = args.kind or args.times or args.q or args.cause or args.without
    for flag, is_given, needed, has_it in (
        ("--fleet", args.fleet, "--forecast", args.horizons),
        ("--age", args.age is not None, "--fleet", args.fleet),
        ("--units", args.units is not None, "--fleet", args.fleet),
        ("--stress", args.stress, "--life-stress-plot", args.life_stress_plot),
        ("--by", args.by, "a plot against time", is_drawn or args.command == "groups"),
        ("--at", args.at and args.command == "causes", "--times, --q or --kind", is_asked),
        ("--side", args.side and args.command == "causes", "--times, --q or --kind", is_asked),
    ):
        if is_given and not has_it:
            raise ParameterError(f"{flag} goes with {needed}. Add that, or leave {flag} out.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    args = parse(words)

    def say(kind: str, message: object) -> None:
        print(f"survmix: {kind}: {with_flags(str(message), args.command, words)}", file=sys.stderr)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SurvmixWarning)
            _refuse_overwriting(args)
            _refuse_idle_flags(args)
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
        say("error", error if expected else f"{type(error).__name__}: {error}")
        return 1
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        say("warning", message)
    return 0
