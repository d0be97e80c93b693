import numpy as np
from scipy import stats

from policysearch import Scenario
from policysearch.runtime.streams import generator
from policysearch.runways.simulation.arrivals import ArrivalStream
from policysearch.runways.simulation.random_bits import RandomBits
from policysearch.runways.simulation.steady import decode_words


def drawn(scenario, lengths, key=(1,), coins=True):
    stream = ArrivalStream(scenario, key, coins=coins)
    blocks = [[part.copy() for part in block] for n in lengths for block in stream.blocks(n)]
    return [np.vstack(parts) for parts in zip(*blocks, strict=True)]


def test_words_and_coins_are_numpys_however_they_are_cut_up():
    words, reference = RandomBits((7, 1)), generator((7, 1))
    for count in (1, 0, 1000, 37):
        assert (words.draw(count) == reference.bit_generator.random_raw(count)).all()
        words.fill_uniform(coins := np.empty((count, 2), np.float32))
        assert (coins == reference.random((count, 2), np.float32)).all()


def test_the_logarithm_is_as_accurate_as_float32():
    high = np.concatenate([np.arange(1023), np.arange(0, 2**31, 2**14), [2**31 - 1]])
    gaps = np.zeros(len(high), np.float32)
    decode_words(
        high.astype(np.uint64) << 33, 1, np.empty(0, np.uint32), gaps, gaps.astype(np.uint8)
    )
    np.testing.assert_allclose(gaps, -np.log((high + 0.5) / 2**31), rtol=3e-7, atol=1e-7)
    assert gaps.min() >= 0


def test_distributions(paper):
    gaps, classes, coins = (part.ravel() for part in drawn(paper, [4000]))
    assert stats.kstest(gaps, "expon", args=(0, 50)).pvalue > 0.01
    assert stats.kstest(coins, "uniform").pvalue > 0.01
    assert stats.chisquare(np.bincount(classes), paper.p * len(classes)).pvalue > 0.01
    assert np.abs(np.corrcoef([gaps, classes, coins]) - np.eye(3)).max() < 0.008


def test_classes_without_traffic_never_arrive():
    scenario = Scenario(tuple("abcde"), (0, 0.3, 0, 0.7, 0), np.ones((5, 5)), 10)
    assert set(np.unique(drawn(scenario, [2000])[1])) == {1, 3}


def test_arrivals_depend_on_the_key_alone(paper):
    whole = drawn(paper, [2500])
    np.testing.assert_equal(drawn(paper, [7, 1500, 993]), whole)
    np.testing.assert_equal(drawn(paper, [2500], coins=False)[:2], whole[:2])
    assert not np.array_equal(drawn(paper, [2500], key=(1, 0))[0], whole[0])
