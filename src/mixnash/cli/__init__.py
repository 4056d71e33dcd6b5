"""The command line. Commands import what they need when they run, so that help is quick."""

import gc
import os
import signal
import sys
import traceback
import warnings
from typing import Annotated, NoReturn

import typer

import mixnash
from mixnash.cli import terminal
from mixnash.cli.check import check
from mixnash.cli.example import example
from mixnash.cli.export import export
from mixnash.cli.plans import plans
from mixnash.cli.quantiles import quantiles
from mixnash.cli.report import report
from mixnash.cli.respond import respond
from mixnash.cli.sample import sample
from mixnash.cli.solve import solve
from mixnash.cli.sweep import sweep
from mixnash.cli.terminal import Exit
from mixnash.cli.verify import verify
from mixnash.core import timing
from mixnash.core.errors import MixnashError, ResourceError

_DEFAULT_ENVIRONMENT = {
    "VECLIB_MAXIMUM_THREADS": "1",  # threadpoolctl cannot limit Apple's Accelerate.
    "OPENBLAS_NUM_THREADS": "1",  # Solves use one, and the others would spin while modules load.
    "PYDANTIC_DISABLE_PLUGINS": "1",  # Looking for them reads a file of every installed package.
}

app = typer.Typer(
    help="Mixed Nash equilibria of continuous games, with a proven epsilon.",
    epilog="To begin: mixnash example paper > paper.toml && mixnash solve paper.toml",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for command in (
    solve,
    check,
    verify,
    respond,
    plans,
    sample,
    quantiles,
    report,
    sweep,
    export,
    example,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        terminal.show(f"mixnash {mixnash.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def program() -> None:
    """Run ``main``, and exit without waiting for a kernel that is still being compiled."""
    try:
        main()
    except SystemExit as ending:
        if (jit := sys.modules.get("mixnash.core.jit")) and jit.is_compiling():
            os._exit(int(ending.code or 0))  # All output is flushed as it is written.
        raise


def main() -> None:
    """Run a command, and turn whatever goes wrong into one message and an exit code."""
    terminal.prepare()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    # We only draw into files, and Matplotlib rejects a notebook's backend that it does not have.
    os.environ["MPLBACKEND"] = "agg"
    for name, value in _DEFAULT_ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    warnings.showwarning = lambda message, *_, **__: terminal.note(f"warning: {message}")
    # Loading Numba makes a great many lasting objects, which the collector would keep visiting.
    gc.set_threshold(100_000)
    timing.may_start_compiler = True
    try:
        _run()
    except terminal.FalseClaim:
        sys.exit(Exit.FALSE_CLAIM)
    except MixnashError as error:
        _fail(error, f"error: {error}", blame=not isinstance(error, ResourceError))
    except KeyboardInterrupt:
        sys.exit(Exit.INTERRUPTED)
    except MemoryError as error:
        _fail(error, "error: out of memory; try a smaller game or table, or fewer --jobs")
    except Exception as error:
        if os.environ.get("MIXNASH_DEBUG"):
            traceback.print_exc()
        _fail(error, f"internal error: {error!r}; MIXNASH_DEBUG=1 shows where")
    finally:
        gc.freeze()  # Spares the half second that collecting them all at exit takes.


def _run() -> None:
    """Run Typer. It turns some errors into exit code 1, which is ours, so raise them again."""
    try:
        app(windows_expand_args=False)  # Or a formula such as p*l could become a file name.
    except SystemExit as ending:
        if ending.code != Exit.FALSE_CLAIM:
            raise
        cause: BaseException = ending
        while isinstance(cause, SystemExit | typer.Abort) and cause.__context__:
            cause = cause.__context__
        if isinstance(cause, KeyboardInterrupt | Exception):
            raise cause from None
        raise RuntimeError("a library ended the process") from ending


def _fail(error: Exception, message: str, blame: bool = False) -> NoReturn:
    terminal.note("\n".join([message, *getattr(error, "__notes__", [])]))
    sys.exit(Exit.BAD_INPUT if blame else Exit.FAILED)
