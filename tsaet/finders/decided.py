"""The periods that a person has decided, as events."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from tsaet.events.decisions import DECISIONS
from tsaet.events.event import Event
from tsaet.finders.network.station import Network
from tsaet.methods.judgement import Judgement


def decided_events(judgement: Judgement, network: Network | None) -> Iterator[Event]:
    """Each that has a value, sized anew against the undecided values around it."""
    frame, review = judgement.frame, judgement.series.review
    is_decided, as_recorded = review.cells(frame, "valid", "invalid"), cache(judgement.as_recorded)
    for number, (decision, k, period) in enumerate(review.placed(frame, *DECISIONS)):
        variable, rows, cells = as_recorded(k), period, decision.period.cells
        is_usual = ~np.isnan(judgement.variables[k].raw) & ~is_decided[:, k]
        if is_break := decision.kind == "break":
            edges = np.array([0, *judgement.breaks[k], len(frame)])
            after = int(edges[1:-1].searchsorted(rows.start)) + 1
            rows = slice(*edges[[after, min(after + 1, len(edges) - 1)]])
            is_usual[: edges[after - 1]] = is_usual[rows.start :] = False
        if not len(seen := rows.start + np.flatnonzero(~np.isnan(variable.raw[rows]))):
            continue
        # A break is sized by its first eight weeks, before the season can change much.
        own = seen[seen < seen[0] + 2 * variable.longest] if is_break else seen
        rows, scope = slice(int(own[0]), int(own[-1]) + 1), cells.get("scope", "") if network else ""
        if network and k in network.compared and (is_break or scope == "local"):
            compared = network.compared[k]
            values = compared.model.scaled(variable.raw)
            theirs = replace(
                compared.track, recorded=variable.raw, values=values, calendar=compared.prediction.expected
            )
            variable, scope = (theirs, "local") if theirs.level(rows, is_usual) else (variable, "")
        kind = "spike" if len(seen) == 1 else cells.get("kind") or "stretch"
        yield replace(
            variable.against_usual("shift" if is_break else kind, rows, is_usual),
            start=period.start,
            stop=int(seen[-1]) + 1 if is_break else period.stop,
            count=len(seen),
            group=("decided", number),
            finder="review",
            scope=scope,
            decision=decision,
        )
