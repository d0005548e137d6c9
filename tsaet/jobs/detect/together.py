"""The series of a run on one time axis: their flags, their periods, and the episodes that stations share."""

import numpy as np
import pandas as pd

from tsaet.jobs.detect.coincidences import shared_clock
from tsaet.jobs.detect.run import Run
from tsaet.results.marks import shade_of


def scored_rows(run: Run) -> pd.DataFrame:
    """The `id`, `time` and `anomaly` of each row with a score."""
    results = list(run.results.members.values())
    if not results:
        return pd.DataFrame({"id": [], "time": pd.DatetimeIndex([]), "anomaly": np.zeros(0, bool)})
    times, has_place = shared_clock([result.index for result in results])
    codes = np.repeat(np.arange(len(results)), [len(result.index) for result in results])
    ids = pd.Categorical.from_codes(codes[has_place], run.results.ids(run.results.members))
    flags = np.concatenate([result.rows.flags for result in results])[has_place]
    scores = np.concatenate([result.rows.score for result in results])[has_place]
    rows = pd.DataFrame({"id": ids, "time": times, "anomaly": flags})[~np.isnan(scores)]
    if any(getattr(result.index, "tz", None) for result in results):
        # On the local clock an autumn hour comes twice, and a series counts once.
        rows = rows.groupby(["id", "time"], observed=True, sort=False, as_index=False)["anomaly"].any()
    return rows


def marked_periods(run: Run) -> pd.DataFrame:
    """The `id`, `start`, `end` and `mark` of the events that flags alone do not show.

    The mark is a scope, or else a shade. The extremes that neighbours share are regional too.
    """
    found, results = list[tuple[object, ...]](), run.results.members
    has_many_zones = len({str(getattr(result.index, "tz", None)) for result in results.values()}) > 1
    for key, result in results.items():
        index = (
            result.index.tz_localize(None)
            if has_many_zones and result.index.dtype.kind == "M"
            else result.index
        )
        for event in result.events:
            shade = shade_of(event)
            if mark := shade if event.verdict else event.scope or shade:
                found.append((key, index[event.start], index[event.stop - 1], mark))
        shared = [row for row, leader in result.leaders.items() if leader.scope == "regional"]
        found += [(key, time, time, "regional") for time in index[shared]]
    return pd.DataFrame(found, columns=["id", "start", "end", "mark"])


def regional_episodes(run: Run) -> pd.DataFrame:
    """Runs of times at which stations share a departure, with their `ids`. The widest come first."""
    results = run.results.members
    times = (
        run.values_of(None).index.append([result.index for result in results.values()]).unique().sort_values()
    )
    shared = [
        (key, result.index[row], result.names[leader.variable], leader.direction)
        for key, result in results.items()
        for row, leader in result.leaders.items()
        if leader.scope == "regional"
    ]
    rows = pd.DataFrame(shared, columns=["id", "time", "variable", "direction"])
    rows = rows.assign(place=times.get_indexer(rows["time"])).sort_values(
        ["direction", "place"], kind="stable"
    )
    is_new = ~rows["place"].diff().isin([0, 1]) | (rows["direction"] != rows["direction"].shift())
    episodes = rows.groupby(is_new.cumsum()).agg(
        start=("time", "min"),
        end=("time", "max"),
        variables=("variable", lambda names: ", ".join(names.value_counts().index)),
        direction=("direction", "first"),
        stations=("id", "nunique"),
        ids=("id", lambda ids: [key for key in results if key in set(ids)]),
    )
    return episodes.sort_values(["stations", "start"], ascending=[False, True], ignore_index=True)
