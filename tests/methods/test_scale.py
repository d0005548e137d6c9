"""A model that is fitted to transformed data says so."""

import numpy as np
import pytest

import tsaet


def skewed(variables):
    values = 5000 * np.exp(0.6 * np.random.default_rng(0).normal(size=(400, variables)))
    values[[100, 250]] *= 100  # so that the refined and the adaptive method fit again
    return values


def notes_on_the_scale(result):
    return [note for note in result.notes if "on that scale" in note]


@pytest.mark.parametrize("variables", [1, 2])
@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
def test_the_name_the_summary_and_a_note_state_the_transform_once(method, variables):
    result = tsaet.detect(skewed(variables), method=method, transform="log")
    assert result.model.name.endswith(", after a log transform")
    assert result.summary().count("a log transform") == 1
    (note,) = notes_on_the_scale(result)
    assert "a log transform" in note


def test_a_learned_transform_is_stated():
    result = tsaet.detect(skewed(1), method="adaptive")
    _, scale = result.model.name.split(", after ")
    (note,) = notes_on_the_scale(result)
    assert scale in note


def test_nothing_is_said_without_a_transform():
    result = tsaet.detect(skewed(1))
    assert "after" not in result.model.name
    assert not notes_on_the_scale(result)
