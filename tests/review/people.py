"""Steps with planted illnesses."""

import numpy as np
import pandas as pd

from tests.series import calm_noise

DAYS = pd.date_range("2021-01-01", periods=120, name="date")
SCREENING = {"method": "adaptive", "direction": "low", "false_alarms_per_year": 2}


def person(seed, *onsets, factor=0.35):
    """Ill for eight days from each onset."""
    steps = 8000 * np.exp(0.15 * calm_noise(len(DAYS), seed))
    for each in onsets:
        steps[each : each + 8] *= factor
    return pd.DataFrame({"steps": steps.round()}, DAYS)
