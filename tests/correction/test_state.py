"""The state behind `keep_change` and `timing`, step by step."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hdplugin.correction import state as module
from hdplugin.correction.state import Memory, MemoryRule
from hdplugin.correction.timing import load
from hdplugin.kernels import fallback

DAY, SITES = 86400, 5
LENGTHS = st.sampled_from([60, 3600, 7 * 3600, DAY, 36 * 3600, 2 * DAY, 31 * DAY])
FLOWS = st.floats(1e-3, 1e4) | st.just(0.0)


@st.composite
def runs(draw, flows=FLOWS):
    """A rule, and steps of (seconds, raw, corrected)."""
    weights = draw(arrays(float, (5, SITES), elements=st.floats(-4, 1)))
    weights[-1] = np.abs(weights[-1])
    means = draw(arrays(float, (2, SITES), elements=FLOWS))
    steps = draw(st.lists(st.tuples(LENGTHS, *[arrays(float, SITES, elements=flows)] * 2), min_size=2, max_size=12))
    return MemoryRule(True, *means, weights / np.maximum(load(weights), 1)), steps


def advance(memory, steps, sites=slice(None)):
    """The flow before the store and the flow sent, each (step, site)."""
    results = np.empty((2, len(steps), len(memory.rule)))
    for (seconds, raw, corrected), before, sent in zip(steps, *results, strict=True):
        before[:] = corrected[sites]
        memory.keep_change(seconds, raw[sites].copy(), before)
        sent[:] = before
        memory.delay(seconds, sent)
    return results


def bits(values):
    return values.view(np.int64).tolist()


@given(runs())
def test_the_store_holds_what_it_did_not_send_and_sends_at_least_half(run):
    rule, steps = run
    before, sent = advance(memory := Memory(rule), steps)
    seconds = np.array([step[0] for step in steps])
    scale = 64 * DAY * (before.max(axis=0) + rule.mean_corrected)
    assert (np.abs(seconds @ (before - sent) - memory.storage()) <= 1e-13 * scale).all()
    assert (sent >= before / 2).all()


@given(runs(FLOWS | st.sampled_from([-3.0, -0.0])))
def test_both_kernels_give_the_same_bits(run):
    rule, steps = run
    found = []
    for kernel in (pytest.importorskip("hdplugin.kernels.wrapped").hdplugin_kernel, fallback):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(module, "kernel", lambda kernel=kernel: kernel)
            found.append((bits(advance(memory := Memory(rule), steps)), bits(memory.state)))
    assert found[0] == found[1]


@given(runs(), st.lists(st.integers(0, SITES - 1), max_size=SITES), st.integers(0, 12))
def test_a_run_equals_its_pieces_on_any_sites(run, sites, cut):
    (rule, steps), sites = run, np.array(sites, dtype=int)
    whole = advance(Memory(rule), steps)
    advance(first := Memory(rule), steps[:cut])
    second = Memory(rule.take(sites))
    second.state[:] = first.state[:, sites]
    assert bits(advance(second, steps[cut:], sites)) == bits(whole[:, cut:, sites].copy())


@given(runs(FLOWS | st.sampled_from([-3.0, -0.0])))
def test_a_site_without_factors_keeps_its_bits(run):
    rule, steps = run
    _, sent = advance(Memory(rule.take(np.full(SITES, -1))), [(seconds, raw, raw) for seconds, raw, _ in steps])
    assert bits(sent) == bits(np.array([raw for _, raw, _ in steps]))


def store(*weights):
    return MemoryRule(False, np.ones(1), np.ones(1), np.array(weights, dtype=float)[:, None])


def sent_by(rule, flow, seconds):
    return advance(Memory(rule), [(seconds, each, each) for each in np.array(flow, dtype=float)[:, None]])[1, :, 0]


def test_the_responses_by_hand(each_kernel):
    assert sent_by(store(0, 0, 0, 0, 1), [2, 3, 4, 5], DAY).tolist() == [1, 2, 3, 4]
    # The floor sends 4 too early, and they are taken back as soon as there is room.
    assert sent_by(store(0, 0, 0, 0, 1), [10, 1, 1], DAY) == pytest.approx([5, 6, 1])
    assert sent_by(store(0, 0, 0, 0, 1), [-3, 0], DAY).tolist() == [1 - 3, 0]
    edges = 4 * np.exp(-np.arange(4) / 4)
    assert sent_by(store(0, 1, 0, 0, 0), [0, 0, 0], DAY) == pytest.approx(-np.diff(edges))


@pytest.mark.parametrize("parts", [3, 24])
def test_the_length_of_the_step_does_not_change_the_daily_means(parts):
    rule, flow = store(0.3, -0.4, 0.1, -0.2, 0.4), np.repeat(np.random.default_rng(0).uniform(1, 1.5, 10), 3)
    daily = sent_by(rule, flow, DAY)
    assert np.abs(daily - flow).max() > 0.05
    np.testing.assert_allclose(sent_by(rule, np.repeat(flow, parts), DAY // parts).reshape(-1, parts).mean(1), daily)
    np.testing.assert_allclose(sent_by(rule, flow[::3], 3 * DAY), daily.reshape(-1, 3).mean(axis=1))


def test_the_fingerprint_follows_the_layout_and_the_parameters():
    rule = store(0.1, 0, 0, 0, 0)
    others = store(0.2, 0, 0, 0, 0), replace(rule, keep_change=True), replace(rule, mean_raw=np.zeros(1))
    assert rule.fingerprint() == store(0.1, 0, 0, 0, 0).fingerprint()
    assert len({each.fingerprint() for each in (rule, *others)}) == 4
    assert (rule.layout, others[1].layout) == ("timing", "keep_change timing")
