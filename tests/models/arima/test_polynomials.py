import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.signal import lfilter

from tsaet.models.arima.orders import Orders
from tsaet.models.arima.polynomials import Arma, divide, factor_of, partials_of


@pytest.mark.parametrize("seed", range(10))
def test_partials_in_the_box_keep_every_root_beyond_the_margin(seed):
    partials = np.random.default_rng(seed).uniform(-0.99, 0.99, 1 + seed % 5).tolist()
    factor = factor_of(partials, 1.01)
    assert abs(np.roots(factor[::-1])).min() > 1.01
    assert partials_of(np.array(factor[1:]), 1.01) == pytest.approx(partials)


def test_divide_is_the_recursive_filter():
    values, polynomial = np.random.default_rng(0).normal(size=50), np.array([1, -0.5, 0, 0.2])
    assert divide(values, polynomial) == pytest.approx(lfilter([1], polynomial, values))


@pytest.mark.parametrize("orders", [Orders(3, 0, 2, 2, 0, 1, 7), Orders(0, 0, 5, 1, 0, 2, 2), Orders(p=1)])
def test_chain_rule_agrees_with_finite_differences(orders):
    generator = np.random.default_rng(0)
    arma = Arma(orders, generator.uniform(-0.8, 0.8, orders.lag_terms), 1.01)
    ar_slopes, ma_slopes = (generator.normal(size=terms.size) for terms in arma.polynomials())

    def linear(partials):
        ar, ma = arma.at(partials).polynomials()
        return ar @ ar_slopes + ma @ ma_slopes

    assert arma.chain_rule(ar_slopes, ma_slopes) == pytest.approx(
        approx_fprime(arma.partials, linear), abs=1e-5
    )
