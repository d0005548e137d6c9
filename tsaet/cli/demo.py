"""`tsaet demo`."""

from pathlib import Path
from typing import Annotated

import typer

from tsaet.cli.terminal import tell_notes, working


def demo(
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to put the data and reports.")] = Path(
        "tsaet-demo"
    ),
) -> None:
    """Try tsaet on simulated steps and air pollution. Needs no files and no network."""
    with working("Starting"):
        import tsaet
        from tsaet.io import write_table
        from tsaet.studies.examples import simulated_pollution, simulated_steps

    out.mkdir(parents=True, exist_ok=True)
    for name, title, frame in (
        ("steps", "Simulated daily steps", simulated_steps()),
        ("air", "Simulated air pollution", simulated_pollution()),
    ):
        with working(title):
            result = tsaet.detect(frame)
            write_table(frame, out / f"{name}.csv")
        print(f"{title}\n{'=' * len(title)}\n{result.summary()}\n")
        tell_notes(result.notes)
