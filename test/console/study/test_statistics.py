"""Against SciPy, and against worked examples."""

import numpy as np
import pytest
from scipy import stats

from nirs_bci_console.study.statistics import (
    holm,
    mean_interval,
    percent_interval,
    sign_flip_test,
)

# Student's extra hours of sleep: R's t.test gives 1.58, from 0.7001142 to 2.4598858.
SLEEP = [1.2, 2.4, 1.3, 1.3, 0.0, 1.0, 1.8, 0.8, 4.6, 1.4]


def test_the_interval_of_a_mean_is_students_and_passes_over_unknown_values():
    assert mean_interval([*SLEEP, np.nan]) == pytest.approx((1.58, 0.7001142, 2.4598858, 10))
    assert mean_interval([100, 100, 40], 0, 100) == (80, 0, 100, 3)


@pytest.mark.parametrize("values", [[], [np.nan], [70.0], [100.0] * 12])
def test_no_spread_gives_no_interval(values):
    assert np.isnan(mean_interval(values)[1:3]).all()


def test_a_perfect_score_in_few_trials_has_a_wide_interval():
    assert percent_interval(10, 10) == pytest.approx((100, 100 * 0.025**0.1, 100, 10))


def test_the_sign_flip_test_is_exact():
    assert (sign_flip_test([5, 9, 30]), sign_flip_test([0, 0])) == (1 / 8, 1)
    assert sign_flip_test([5, 9, 30], two_sided=True) == 1 / 4
    assert [sign_flip_test([value]) for value in (3, 0, -3)] == [0.5, 1, 1]


def test_many_people_are_tested_by_sampling_and_p_is_never_zero():
    signs = [1] * 20 + [-1] * 10
    assert sign_flip_test(signs) == pytest.approx(stats.binom.sf(19, 30, 0.5), abs=0.003)
    assert sign_flip_test([1] * 60) == 1e-5


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])
    assert holm([]) == []
