import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsaet
from tsaet.report import model_checks
from tsaet.report.page import Gallery, PageTable, render_page


def detected(values, spike=12, **options):
    values = np.array(values)
    values[len(values) // 2] += spike
    frame = pd.DataFrame(values, pd.date_range("2021-01-01", periods=len(values))).add_prefix("x")
    return tsaet.detect(frame, **{"model": "none"} | options)


def shuffled(law, n, seed):
    """The law's quantiles in a random order, so that chance does not change their tails."""
    return law.ppf(np.random.default_rng(seed).permutation(np.arange(0.5, n) / n))


def noise(n, seed=0):
    return shuffled(stats.norm, n, seed)


def heavy(n, seed=0):
    return shuffled(stats.t(3), n, seed)


def skewed(n, seed=0):
    return shuffled(stats.gamma(4, -2, 0.5), n, seed)


def passing(draw, n, **options):
    """Results whose checks pass. Chance fails about one in fifty."""
    results = [detected(draw(n, seed), **options) for seed in range(8)]
    return [each for each in results if each.diagnostics.passed]


def rules_of(result):
    (table,) = (each for each in model_checks.rules_section(result).blocks if isinstance(each, PageTable))
    return {getattr(row.Rule, "text", row.Rule): row.Flags for row in table.frame.itertuples()}


def test_the_adaptive_method_is_judged_by_the_tail_that_it_learned():
    result = detected(heavy(2000), method="adaptive", transform="none")
    dof = re.search(r"Student's t with \d+ degrees of freedom", " ".join(result.notes))[0]
    assert result.diagnostics.law == dof
    assert "heavy tails" in result.diagnostics.verdict
    caption = model_checks.qq_picture(result.diagnostics, "x0").caption
    assert dof in caption
    assert "too heavy" in caption


def test_the_student_rule_is_judged_by_the_law_that_it_fitted():
    results = passing(heavy, 2000, rule="student")
    assert len(results) >= 6
    diagnostics = results[0].diagnostics
    assert diagnostics.dof == pytest.approx(3, abs=0.7)
    assert "all lie in the band" in model_checks.qq_picture(diagnostics, "x0").caption


def test_an_anomaly_in_the_other_direction_fails_no_check():
    assert len(passing(noise, 400, direction="low")) >= 6


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (
            lambda seed: noise(400, seed),
            {"rule": "calibrated"},
            "Trust the flags: ordinary days behave",
        ),
        (lambda seed: noise(60, seed), {}, "so few days show only gross faults"),
        (lambda seed: noise(15, seed), {}, "could not be checked"),
        (lambda seed: noise(400, seed), {"rule": "beta"}, "this rule flags freely"),
        (lambda seed: heavy(1500, seed), {}, "ordinary days are far out more often"),
        (lambda seed: skewed(600, seed), {}, "ordinary days are very high more often"),
        (lambda seed: skewed(600, seed), {"direction": "low", "spike": -12}, "small anomalies may be missed"),
        (lambda seed: noise(600, seed) * np.linspace(0.6, 1.4, 600), {}, "their spread changes"),
        (lambda seed: noise(400, seed), {"spike": 0, "rule": "calibrated"}, "no reason to think"),
        (lambda seed: heavy(1500, seed), {"spike": 0, "rule": "student"}, "that says little"),
    ],
)
def test_one_sentence_says_how_far_to_trust_the_flags(values, options, words):
    results = [detected(values(seed), **options) for seed in range(8)]
    fitting = [each for each in results if words in model_checks.trust_sentence(each)]
    assert len(fitting) >= 6
    sentence = model_checks.trust_sentence(result := fitting[0])
    assert ". " not in sentence
    assert sentence in model_checks.assumptions_section(result).blocks


def test_every_plot_has_a_caption():
    result = detected(np.c_[noise(200), noise(200, 1)])
    page = render_page("", [model_checks.assumptions_section(result), model_checks.rules_section(result)])
    assert page.count("<figcaption") == page.count("<img") == 11


def test_captions_tell_the_outcome_of_their_checks():
    def captions(result):
        blocks = model_checks.assumptions_section(result).blocks
        (gallery,) = (each for each in blocks if isinstance(each, Gallery))
        return [each.caption for each in gallery.pictures]

    wandering = np.convolve(noise(601), [0.8, 0.6], "valid") * np.linspace(0.5, 1.5, 600)
    assert ["check fails" in each for each in captions(detected(wandering))[1:3]] == [True, True]
    assert not any("fails" in each or "Orange" in each for each in captions(passing(noise, 600)[0]))


def test_the_pictures_of_a_long_series_stay_small():
    diagnostics = detected(heavy(5000)).diagnostics
    pictures = model_checks.qq_picture(diagnostics, "x0"), model_checks.acf_picture(diagnostics, "x0")
    assert sum(len(each.drawing.address) for each in pictures) < 8000


def test_rules_that_fit_the_tails_again_are_not_shown_for_the_adaptive_method():
    refined, adaptive = (detected(noise(300), method=method) for method in ("refined", "adaptive"))
    assert set(rules_of(refined)) - set(rules_of(adaptive)) == {"student", "boxplot"}
    assert "student" in adaptive.compare()
    assert "student" in rules_of(detected(noise(300), method="adaptive", rule="student"))


def test_a_stretch_does_not_count_as_agreement_between_rules():
    values = 50 + noise(400)
    values[100:114] -= 4
    result = detected(values, method="adaptive", model="auto")
    assert result.flags.iloc[100:114].sum() >= 12
    assert 1 <= rules_of(result)["calibrated"] <= 5  # the spike, and any end that the stretch missed
    assert "a test of their own" in model_checks.rules_section(result).blocks[0]
