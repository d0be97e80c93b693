import pytest

from policysearch.files.display.tables import estimate, skewed_estimate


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


def test_a_lopsided_interval_is_shown_by_its_ends():
    assert skewed_estimate(10.04, [9.21, 12.5]) == "10.0 (9.2 to 12.5)"
    assert skewed_estimate(10.04, [9.21, 10.9]) == "10.0 ± 0.9"
