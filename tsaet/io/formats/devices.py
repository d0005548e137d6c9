"""Counts from several devices that were carried at the same time, each moment counted once."""

from collections.abc import Iterator

import numpy as np

from tsaet.io.notes import Notes

# Seconds since 1970, seconds, minutes east of UTC, and the count. Millions of these are held at once.
SAMPLE = np.dtype([("start", "i8"), ("length", "i4"), ("offset", "i2"), ("value", "f8")])

_BLOCK = 50_000


def without_double_counts(devices: list[list[np.ndarray]], notes: Notes, name: str) -> Iterator[np.ndarray]:
    """Blocks of samples, less what a device earlier in the list has counted. Empties `devices`.

    A sample keeps the share of its count that falls outside the better devices' samples, and never more
    than it has above their count in its time. So a phone's sample inside a watch's adds nothing, and an
    app's total for a whole day only tops that day up.
    """
    counted: list[np.ndarray] = []
    while devices:
        samples = _sorted_once(devices.pop(0), notes, name)
        for first in range(0, len(samples), _BLOCK):
            block = samples[first : first + _BLOCK]
            better = [_near(earlier, block) for earlier in counted]
            if any(map(len, better)):
                kept = _beyond(np.concatenate(better), block, is_whole=name == "StepCount")
                sentence = (
                    f"Left out all or part of {{}} of {name} that a watch or a phone had already counted."
                )
                notes.count(sentence, np.sum(kept < block["value"]), "record")
                block["value"] = kept
            yield block
        counted.append(samples)


def _sorted_once(parts: list[np.ndarray], notes: Notes, name: str) -> np.ndarray:
    samples = np.concatenate(parts)
    parts.clear()
    if (np.diff(samples["start"]) <= 0).any():
        samples = samples[np.lexsort((samples["value"], samples["length"], samples["start"]))]
        is_repeat = np.all(
            [samples[key][1:] == samples[key][:-1] for key in ("start", "length", "value")], axis=0
        )
        notes.count(f"Left out {{}} of {name} that repeated another.", is_repeat.sum(), "record")
        samples = samples[np.append(True, ~is_repeat)[: len(samples)]] if is_repeat.any() else samples
    return samples


def _near(samples: np.ndarray, block: np.ndarray) -> np.ndarray:
    """Those of the sorted `samples` that may overlap `block`."""
    longest = int(samples["length"].max(initial=0))
    first, last = np.searchsorted(
        samples["start"], [block["start"][0] - longest, (block["start"] + block["length"]).max()]
    )
    return samples[first:last]


def _beyond(better: np.ndarray, block: np.ndarray, is_whole: bool) -> np.ndarray:
    times = np.concatenate([better["start"], better["start"] + better["length"]])
    order = np.argsort(times, kind="stable")
    times, spans = times[order], np.diff(times[order])

    def within_each_sample(pace: np.ndarray) -> np.ndarray:
        """The integral over each sample of a quantity that is constant between `times`."""
        total = np.append(0, np.cumsum(pace * spans))
        return np.interp(block["start"] + block["length"], times, total) - np.interp(
            block["start"], times, total
        )

    def summed(rate: np.ndarray) -> np.ndarray:
        return np.cumsum(np.concatenate([rate, -rate])[order])[:-1]

    is_covered = summed(np.ones(len(better))) > 0.5
    outside = block["value"] * (1 - within_each_sample(is_covered) / block["length"])
    above = block["value"] - within_each_sample(summed(better["value"] / better["length"]) * is_covered)
    kept = np.maximum(np.minimum(outside, above), 0)
    return np.round(kept) if is_whole else kept
