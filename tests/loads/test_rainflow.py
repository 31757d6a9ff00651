import collections
import functools
import operator

import jax
import numpy as np
import pytest
import rainflow as peer
from hypothesis import given
from hypothesis import strategies as st

import jaxfatigue as jf

# Few distinct values, so that plateaus and ties are the rule.
signals = st.lists(st.integers(-4, 4), min_size=3, max_size=120)
T = np.arange(300_000)
LONG = {
    "white": np.random.default_rng(0).standard_normal(T.size),
    "coarse": np.random.default_rng(1).integers(-3, 4, T.size),
    "ring-downs": np.exp(-(T % 40_000) / 9000) * np.sin(0.61 * T) * (1 + T / 1e6),
    "constant": np.tile([0, 1, 1, 0, -1], T.size // 5),
}


def summed(ranges, means, counts):
    totals = collections.Counter()
    for key, count in zip(zip(ranges, means, strict=True), counts, strict=True):
        totals[key] += count
    return {key: count for key, count in totals.items() if count and key[0]}


def ours(cycles):
    return summed(*(np.asarray(x).tolist() for x in (cycles.ranges, cycles.means, cycles.counts)))


def theirs(signal):
    return summed(*np.reshape([c[:3] for c in peer.extract_cycles(signal)], (-1, 3)).T.tolist())


def test_the_example_of_astm_e1049():
    blocks = jf.rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2]).blocks(9)
    assert dict(zip(blocks.ranges, blocks.counts, strict=True)) == {
        9: 0.5,
        8: 1,
        6: 0.5,
        4: 1.5,
        3: 0.5,
    }


@given(signals)
def test_it_matches_the_rainflow_package(signal):
    cycles = jf.rainflow(signal)
    assert ours(cycles) == theirs(signal)
    assert ours(cycles.of(signal)) == ours(cycles)
    assert np.all(cycles.starts < cycles.ends)


@pytest.mark.parametrize("signal", LONG.values(), ids=LONG)
def test_long_signals(signal, monkeypatch):
    monkeypatch.setattr("jaxfatigue.loads.rainflow.BLOCK", 2**17)
    assert ours(jf.rainflow(signal)) == theirs(signal.tolist())


def test_the_indices_match_where_no_extremes_tie():
    signal = LONG["white"]
    cycles = jf.rainflow(signal)
    expected = {cycle[3:] for cycle in peer.extract_cycles(signal.tolist())}
    assert set(zip(cycles.starts.tolist(), cycles.ends.tolist(), strict=True)) == expected


@given(signals, st.lists(st.integers(0, 120), max_size=6), st.sampled_from(["half", "repeat"]))
def test_pieces_merge_to_one_pass_in_any_grouping(signal, cuts, residue):
    pieces = [jf.RainflowCount.of(part) for part in np.split(np.array(signal), sorted(cuts))]
    forwards = functools.reduce(operator.add, pieces)
    backwards = functools.reduce(lambda later, earlier: earlier + later, reversed(pieces))
    for merged in (forwards, backwards):
        cycles = merged.cycles(residue=residue)
        assert ours(cycles) == ours(cycles.of(signal)) == ours(jf.rainflow(signal, residue=residue))
        assert merged.samples == len(signal)


@given(signals)
def test_a_repeated_history_adds_the_cycles_of_one_more_pass(signal):
    more = collections.Counter(theirs(signal * 3))
    more.subtract(theirs(signal * 2))
    assert ours(jf.rainflow(signal, residue="repeat")) == {k: n for k, n in more.items() if n}


@functools.partial(jax.jit, static_argnums=1)
def traced(signal, residue):
    return jf.rainflow(signal, residue=residue, gate=1.5, gaps="join")


@given(st.lists(st.sampled_from([np.nan, -2.0, -1.0, 0.0, 1.0, 3.0]), min_size=24, max_size=24))
def test_under_jit_it_counts_the_same(signal):
    for residue in ("half", "repeat"):
        expected = jf.rainflow([*signal, 0], residue=residue, gate=1.5, gaps="join")
        assert ours(traced(np.array([*signal, 0]), residue)) == ours(expected)
        assert np.all(expected.ranges >= 1.5)


def test_damage_is_differentiable_in_the_signal():
    signal, curve = 60 * LONG["white"][:200], jf.code_curve("en1993", 71, weibull_modulus=1.5)
    counted = jf.rainflow(signal)

    def damage(cycles):
        return jf.Miner(curve, cycles.ranges, cycles.counts, duration=1).damage(1)

    direct = jax.jit(jax.grad(lambda x: damage(jf.rainflow(x))))
    np.testing.assert_allclose(
        jax.jit(jax.grad(lambda x: damage(counted.of(x))))(signal), direct(signal), atol=1e-20
    )
    step = 1e-5 * LONG["white"][200:400]
    change = damage(jf.rainflow(signal + step)) - damage(jf.rainflow(signal - step))
    assert direct(signal) @ step == pytest.approx(float(change) / 2, rel=1e-6, abs=0)
    assert jax.export.export(direct, platforms=["cuda"])(signal).platforms == ("cuda",)


def test_integers_do_not_overflow_and_short_signals_count():
    assert jf.rainflow(np.array([-32768, 32767, -32768], np.int16)).ranges.tolist() == [65535] * 2
    assert jf.rainflow(np.array([200, 10, 250], np.uint8)).means.tolist() == [105, 130]
    assert [jf.rainflow(x).total for x in ([], [1], [2, 2, 2], [0, 1])] == [0, 0, 0, 0.5]


def test_gaps_are_refused_unless_joined():
    signal = np.ma.array([0, 5, 99, 1, 4], mask=[0, 0, 1, 0, 0])
    with pytest.raises(jf.InputError, match=r"\b2\b.*gaps"):
        jf.rainflow(signal)
    assert jf.rainflow(signal, gaps="join").ends.tolist() == [1, 3, 4]
    assert jf.RainflowCount.of(signal, gaps="join").missing == 1
    assert np.isnan(jax.jit(jf.rainflow)(np.array([0, np.nan, 1.0])).equivalent_range(3))


def test_blocks_keep_the_damage_at_their_slope():
    cycles = jf.rainflow(LONG["white"][:5000])
    by_hand = (cycles.counts @ cycles.ranges**4 / 1e6) ** 0.25
    assert cycles.equivalent_range(4, 1e6) == pytest.approx(by_hand, rel=1e-12)
    assert cycles.blocks(8, slope=4).equivalent_range(4, 1e6) == pytest.approx(by_hand, rel=1e-12)
    assert cycles.blocks(8).equivalent_range(4, 1e6) > by_hand
    assert cycles.blocks(8).total == cycles.total


def test_several_slopes_and_gates_and_a_wrong_signal():
    signal = np.array([0.0, 5.0, 1.0])
    cycles = jf.rainflow(signal)
    expected = [((5**slope + 4**slope) / 2) ** (1 / slope) for slope in (3, 5)]
    np.testing.assert_allclose(cycles.equivalent_range([3, 5]), expected)
    totals = jax.vmap(lambda gate: jf.rainflow(signal, gate=gate).total)(np.array([0.0, 4.5]))
    assert totals.tolist() == [1.0, 0.5]
    with pytest.raises(jf.InputError):
        cycles.of(signal[:2])
