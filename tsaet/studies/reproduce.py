"""The paper's three studies behind one function."""

import os
from numbers import Integral

from tsaet.errors import OptionError
from tsaet.io import check_writable, make_folder
from tsaet.messages import check_choice, option
from tsaet.report.pictures import default_style
from tsaet.studies.pollution.page import pollution_study
from tsaet.studies.simulation.page import simulation_study
from tsaet.studies.steps import steps_study
from tsaet.studies.study import Study

STUDIES = ("simulation", "steps", "pollution")


def reproduce(
    study: str, out: str | os.PathLike[str] | None = None, *, seed: int = 0, runs: int = 100, jobs: int = -1
) -> Study:
    """Rerun a study of the paper, and set its claims beside what comes out.

    Parameters
    ----------
    study
        "simulation", "steps" or "pollution". The last two use public data: see `load_dataset`.
    out
        A folder for the tables, the figures and the page, which is made if need be. By default nothing
        is written.
    seed, runs, jobs
        For the simulation, as the other studies draw no random numbers: its seed, its runs for each
        sample size, and its number of processes (-1 for one a core), which changes no result.
    """
    check_choice("study", study, STUDIES)
    for name, value, least in (("seed", seed, 0), ("runs", runs, 1), ("jobs", 1 if jobs == -1 else jobs, 1)):
        if not isinstance(value, Integral) or value < least:
            or_all = ", or -1 for every core" if name == "jobs" else ""
            raise OptionError(f"{option(name)} takes a whole number from {least} up{or_all}, not {value!r}.")
    if out is not None:
        check_writable(make_folder(out) / f"{study}.html")
    with default_style():
        if study == "simulation":
            result = simulation_study(int(seed), int(runs), int(jobs))
        else:
            result = steps_study() if study == "steps" else pollution_study()
    if out is not None:
        result.write(out)
    return result
