"""`tsaet demo`."""

from pathlib import Path
from typing import Annotated

import typer

from tsaet.cli.terminal import tell_notes, working

_FOLDER = Path("tsaet-demo")


def demo(
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to put the data and reports.")] = _FOLDER,
) -> None:
    """Try tsaet on simulated steps and air pollution. Needs no files and no network."""
    with working("Starting"):
        import tsaet
        from tsaet.io import make_folder, write_table
        from tsaet.studies.examples import simulated_pollution, simulated_steps

    make_folder(out)
    reports = []
    for title, frame in (
        ("Simulated steps", simulated_steps()),
        ("Simulated pollution", simulated_pollution()),
    ):
        stem = out / title.lower().replace(" ", "-")
        with working(title):
            result = tsaet.detect(frame, method="adaptive")
            write_table(frame, stem.with_suffix(".csv"))
            reports.append(tsaet.write_report(result, stem.with_suffix(".html"), title=title))
        print(f"{title}\n{'=' * len(title)}\n{result.summary()}\n", flush=True)
        tell_notes(result.notes)
        print()
    print("The reports, each beside its data:", *reports, sep="\n  ")
    print("Now try a file of your own: tsaet detect FILE --method adaptive --report report.html")
