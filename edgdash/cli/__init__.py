"""The command line. Exit status: 0 success, 1 no plan or no power flow, 2 bad input."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from edgdash.cli.options import parser
from edgdash.errors import EdgdashError, InputError

# Each command is a function of its own name in one of these modules, which loads only when needed.
COMMANDS = {
    **dict.fromkeys(("solve", "front", "flow", "hosting"), "edgdash.cli.studies"),
    **dict.fromkeys(("serve", "worker", "backup", "restore"), "edgdash.cli.serving"),
    "template": "edgdash.cli.template",
}


def main(argv: Sequence[str] | None = None) -> int:
    # A file or pipe on Windows has a small alphabet, which may lack a letter of a network's name.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")
    args = argparse.Namespace()
    try:
        parser().parse_args(argv, args)
        getattr(import_module(COMMANDS[args.command]), args.command)(args)
    except InputError as error:
        for problem in error.problems:
            print(f"edgdash: {problem.message}", file=sys.stderr)
        return 2
    except EdgdashError as error:
        if getattr(args, "json", False):
            from edgdash.cli.studies import print_failure

            print_failure(error, args)
        print(f"edgdash: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        sys.stdout = None
    return 0
