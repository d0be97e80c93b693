import pytest

from policysearch.files.display.tables import (
    estimate,
    limited_estimate,
    percent,
    rough_estimate,
    skewed_estimate,
)


@pytest.mark.parametrize(
    ("value", "ends", "text"),
    [
        (266.123, [265.3, 266.9], "266.1 ± 0.8"),
        (1160.2, [1152, 1168], "1160 ± 8"),
        (None, None, "–"),
    ],
)
def test_digits_follow_the_interval(value, ends, text):
    assert estimate(value, ends) == text


@pytest.mark.parametrize(
    ("value", "ends", "text"),
    [
        (0.00316, [0.00289, 0.00343], "0.00 ± 0.01"),
        (-0.0000119, None, "0.00"),
        (28.934, [28.921, 28.947], "28.93 ± 0.01"),
        (266.123, [265.3, 266.9], "266.1 ± 0.8"),
    ],
)
def test_a_wait_has_no_digit_past_a_hundredth(value, ends, text):
    assert limited_estimate(value, ends) == text


def test_a_percentage_has_no_digit_past_a_tenth():
    assert percent(0.32612, [0.32601, 0.32623]) == "32.6 ± 0.1%"


def test_a_lopsided_interval_is_shown_by_its_ends():
    assert skewed_estimate(10.04, [9.21, 12.5]) == "10.0 (9.2 to 12.5)"
    assert skewed_estimate(10.04, [9.21, 10.9]) == "10.0 ± 0.9"


@pytest.mark.parametrize(
    ("value", "ends", "text"),
    [
        (22_020.6, [6_991.5, 37_049.6], "22,000 ± 15,000"),
        (16.66, [10.76, 22.56], "16.7 ± 5.9"),
        (-59.6, [-146.9, 27.7], "-60 ± 87"),
        (123_456, None, "123,000"),
        (-1e-9, [-1e-8, 1e-8], "0.0"),
        (None, None, "–"),
    ],
)
def test_an_amount_keeps_only_the_digits_that_mean_something(value, ends, text):
    assert rough_estimate(value, ends) == text
