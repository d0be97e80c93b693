import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch.files.display.tables import (
    clear_sign,
    estimate,
    limited_estimate,
    percent,
    rough_estimate,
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
        (0.00316, [0.00289, 0.00343], "0.00 (0.00 to 0.01)"),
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
    assert estimate(10.04, [9.21, 12.5]) == "10.0 (9.2 to 12.5)"
    assert estimate(10.04, [9.21, 10.9]) == "10.0 ± 0.9"
    assert limited_estimate(755.2, [583.4, 1761]) == "755 (583 to 1761)"
    assert limited_estimate(100, [0, 210]) == "100 (0 to 210)"


@settings(max_examples=200)
@given(
    numbers=st.lists(st.floats(0, 5, allow_subnormal=False), min_size=3, max_size=3),
    scale=st.sampled_from([0.001, 0.01, 1, 1000]),
    shown=st.sampled_from([estimate, limited_estimate, percent]),
)
def test_an_interval_above_zero_is_never_shown_to_reach_below(numbers, scale, shown):
    low, value, high = (scale * each for each in sorted(numbers))
    text = shown(value, [low, high]).removesuffix("%")
    middle, _, half = text.partition(" ± ")
    assert float(middle) >= float(half) if half else not re.search("(?<!e)-", text)


def test_a_sign_is_clear_only_if_the_whole_interval_has_it():
    cases = (2, [1, 3]), (2, [-1, 5]), (2, [0, 4]), (-2, [-3, -1]), (-2, None), (0, None)
    assert [clear_sign(*each) for each in cases] == [1, 0, 0, -1, -1, 0]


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
