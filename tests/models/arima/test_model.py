"""The options of AutoARIMA."""

import numpy as np
import pytest

from tests.models.arima.examples import sample_of, simulate
from tests.series import numbered
from tsaet.errors import DataError, OptionError
from tsaet.models.arima import AutoARIMA
from tsaet.models.base import Sample


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": (1, 1)}, r"order=\(1, 1\) must give p, d and q"),
        ({"order": (1, -1, 0)}, "whole numbers, 0 or more"),
        ({"order": (1.5, 0, 0)}, "whole numbers"),
        ({"order": "111"}, "whole numbers"),
        ({"order": (200, 0, 0)}, "Use a smaller order="),
        ({"seasonal_order": (1, 0, 0, 1)}, "a season of 2 rows or more"),
        ({"seasonal_order": (0, 1, 1, 168)}, "reaches back 168 rows.*season="),
        ({"seasonal_order": (1, 0, 0), "search": "pmdarima"}, "Give order= too"),
        ({"search": "slow"}, "Choose fast or pmdarima"),
        ({"max_p": -1}, "max_p=-1 must be a whole number"),
        ({"max_q": True}, "max_q=True must be a whole number"),
        ({"constant": "yes"}, "True, False or None"),
        ({"order": (0, 2, 1), "constant": True}, "Leave out constant="),
    ],
)
def test_wrong_options_are_refused_at_once(options, message):
    with pytest.raises(OptionError, match=message):
        AutoARIMA(**options)


def test_repr_rebuilds_the_model():
    model = AutoARIMA(np.array([1, 0, 1]), [0, 1, 1, 7], constant=False)
    assert repr(model) == "AutoARIMA(order=(1, 0, 1), seasonal_order=(0, 1, 1, 7), constant=False)"
    assert eval(repr(model)) == model
    assert repr(AutoARIMA()) == "AutoARIMA()"


def test_a_fixed_order_has_a_seasonal_part_only_when_given_one():
    sample = sample_of(simulate(100, 0, sar=[0.6]), period=7)
    assert AutoARIMA((1, 0, 0)).fit(sample).name == "ARIMA(1,0,0) with non-zero mean"
    assert AutoARIMA((0, 1, 1), (1, 0, 0)).fit(sample).name == "ARIMA(0,1,1)(1,0,0)[7]"


def test_a_seasonal_order_needs_its_length_where_the_data_have_no_season():
    with pytest.raises(OptionError, match=r"as in seasonal_order=\(1, 0, 0, 7\)"):
        AutoARIMA((0, 0, 0), (1, 0, 0)).fit(sample_of(simulate(100, 0)))


def test_several_variables_are_refused():
    values = np.random.default_rng(0).normal(size=(50, 2))
    with pytest.raises(DataError, match="one variable, and there are 2"):
        AutoARIMA().fit(Sample(values, values, ("a", "b"), numbered(values)))
