"""The command line: parse, call, print. Commands import the heavy libraries only when they run."""

from policysearch.cli.stopping import stoppable


def main() -> None:
    with stoppable():  # first, so that Ctrl-C works while Typer is imported
        from policysearch.cli.commands import run

        run()


def __getattr__(name: str) -> object:
    """Give the Typer application as `app`, which is imported on first use."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from policysearch.cli.commands import app

    return app
