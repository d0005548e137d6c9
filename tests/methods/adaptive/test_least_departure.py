import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

import tsaet
from tests.series import calm, flagged


def test_a_ripple_on_a_smooth_series_passes_and_a_spike_does_not():
    n, ripples, spikes = 1500, [300, 700, 1100], [500, 900]
    weather = gaussian_filter1d(calm(n, 0), 24)
    values = 10 + np.sin(np.arange(n) * 2 * np.pi / 96) + weather / weather.std() + 0.005 * calm(n, 0, 1)
    values[ripples] += 0.1  # twenty times the noise, and a fifth of the change in six hours
    values[spikes] += 1.5
    series = pd.Series(values, pd.date_range("2023-05-01", periods=n, freq="15min"), name="level")
    result = tsaet.detect(series, method="adaptive")
    assert flagged(result) == spikes
    assert (result.table["level_upper"] > series).iloc[ripples].all()
    assert any("so smooth" in note for note in result.notes)
