"""Write the stored files from the `tsaet` that is imported: `python -m tests.frozen.store`.

They were written by version 0.4.0. Run this only on a release, to add cases or what it made public.
No line that is stored may change.
"""

import json
import warnings
from pathlib import Path

import numpy as np

import tsaet
from tests.frozen.cases import CASES, flagged_rows
from tests.frozen.interface import command_line, python_interface

FOLDER = Path(__file__).parent
MARGIN = 0.02  # the least distance of any score from its threshold, as a share of the threshold
NOISE = 0.002  # the standard deviation of a perturbation; that of the series' own noise is 5 or more


def is_stable(frame, arguments):
    """Whether the flags and the model withstand far larger errors than those of another processor."""
    result, random = tsaet.detect(frame, **arguments), np.random.RandomState(0)
    ratios = result.table["score"] / result.table["threshold"]
    if (ratios - 1).abs().min() < MARGIN:
        return False
    for _ in range(8):
        other = tsaet.detect(frame + NOISE * random.standard_normal(frame.shape), **arguments)
        if other.model.name != result.model.name or flagged_rows(other) != flagged_rows(result):
            return False
        if (other.table["score"] / other.table["threshold"] - ratios).abs().max() > MARGIN / 2:
            return False
    return True


def _a_line_each(entries):
    lines = [f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def main():
    warnings.simplefilter("ignore", tsaet.TsaetWarning)
    flags = {}
    for name, (simulation, arguments) in CASES.items():
        if not is_stable(simulation.frame(), arguments):
            raise SystemExit(f"Rounding could change the flags of '{name}'. Give it another seed.")
        flags[name] = flagged_rows(tsaet.detect(simulation.frame(), **arguments))
    (FOLDER / "flagged_rows.json").write_text(_a_line_each(flags))
    (FOLDER / "signatures.json").write_text(_a_line_each(python_interface()))
    (FOLDER / "commands.json").write_text(json.dumps(command_line(), indent=2) + "\n")


if __name__ == "__main__":
    main()
