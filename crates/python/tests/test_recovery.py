"""Heals and reads of shard files."""

import pytest
import smalld
from backend import FOLDED, Backend
from stripes import CODES

BLOCK = 1000
FRAMED = BLOCK + 32
LENGTH = 40 * BLOCK


@pytest.fixture
def backend():
    return Backend(smalld.Layout(FOLDED, LENGTH, BLOCK, block_len=BLOCK, block_prefix=32))


@pytest.mark.parametrize("memory", [0, None])
@pytest.mark.parametrize("code", CODES, ids=str)
def test_a_heal_of_any_length(code, memory):
    lens = [10_007] + [5003] * (code.data_shards - 1)
    backend = Backend(smalld.Layout(code, 10_007, 7, 64, 4, 8, 100, data_lens=lens))
    recovery = backend.heal(0, memory=memory)
    assert backend.drive(recovery, down=[1]) == {0: [(0, 10_007)]}


def test_a_heal_reads_what_the_code_promises(backend):
    for shard in range(16):
        assert backend.drive(backend.heal(shard)) == {shard: [(0, LENGTH)]}
    assert backend.fetched_bytes / 16 / len(backend.files[0]) == FOLDED.repair_traffic


def test_ranges_of_healthy_and_lost_shards(backend):
    wanted = {0: [range(5, 1500), (9000, 9001)], 3: [(3999, 4001)]}
    came = backend.drive(backend.layout.recover(wanted, backend.all_but(3)))
    assert came == {0: [(5, 1500), (9000, 9001)], 3: [(3999, 4001)]}


def test_costs_steer_the_requests(backend):
    assert 7 in backend.heal(3).requests()
    assert 7 not in backend.heal(3, weights={7: 1000}).requests()
    assert list(backend.heal(3, range_cost=1 << 30).requests().values()) == 12 * [
        [(0, 40 * FRAMED)]
    ]


def test_there_are_requests_until_all_is_fetched_even_if_nothing_is_taken(backend):
    recovery = backend.heal(3, memory=50_000)
    batches = 0
    while requests := recovery.requests():
        batches += 1
        for shard, ranges in requests.items():
            recovery.supply(shard, backend.fetch(shard, ranges))
    assert batches > 2 and not recovery.is_done
    assert backend.drive(recovery) == {3: [(0, LENGTH)]}


def test_batches_that_need_no_reply_are_all_taken():
    backend = Backend(smalld.Layout(FOLDED, 100_000, 100, data_lens=[10] * 12))
    assert backend.drive(backend.heal(12, memory=0)) == {12: [(0, 100_000)]}


def test_a_buffer_may_be_reused_after_supply(backend):
    recovery = backend.heal(3)
    for shard, ranges in recovery.requests().items():
        reply = bytearray(backend.fetch(shard, ranges))
        recovery.supply(shard, memoryview(reply).toreadonly())
        reply[:] = bytes(len(reply))
    assert recovery.take() == [(3, 0, backend.shards[3])]


def test_a_bad_block_is_not_used(backend):
    recovery = backend.heal(3)
    ranges = recovery.requests()[5]
    first = ranges[0][0]
    reply = bytes(FRAMED) + backend.fetch(5, ranges)[FRAMED:]
    recovery.supply(5, reply, bad=[(first, first + FRAMED)])
    assert backend.drive(recovery) == {3: [(0, LENGTH)]}


def test_wrong_and_late_replies_change_nothing(backend):
    recovery = backend.heal(3)
    requests = recovery.requests()
    reply = backend.fetch(5, requests[5])
    for arguments, words in [
        ((5, reply[1:]), str(len(reply))),
        ((3, reply), "no open request"),
        ((16, reply), "out of range"),
        ((5, reply, [(10**9, 10**9 + 1)]), "was not asked"),
    ]:
        with pytest.raises(smalld.Error, match=words):
            recovery.supply(*arguments)
    assert recovery.requests() == requests

    recovery.fail(5)
    recovery.supply(5, bytes(len(reply)))
    assert backend.drive(recovery) == {3: [(0, LENGTH)]}


def test_a_loss_names_its_ranges_and_the_rest_comes(backend):
    with pytest.raises(smalld.TooFewShards) as raised:
        backend.layout.recover({0: [(5, 9)], 9: [(0, 1)]}, range(5, 16))
    assert raised.value.ranges == {0: [(5, 9)]}

    recovery = backend.layout.recover({0: [(0, LENGTH)]}, range(4, 16))
    reply = backend.fetch(4, recovery.requests()[4])
    with pytest.raises(smalld.TooFewShards) as raised:
        recovery.supply(4, reply, bad=[(0, 4 * FRAMED)])
    assert raised.value.ranges == {0: [(0, 4 * BLOCK)]}
    assert backend.drive(recovery) == {0: [(4 * BLOCK, LENGTH)]}


def test_a_huge_stripe_is_encoded_in_windows():
    backend = Backend(smalld.Layout(FOLDED, 400_000, 100_000))
    recovery = backend.heal(12, 13, 14, 15, memory=100_000)
    assert sum(b - a for ranges in recovery.requests().values() for a, b in ranges) < 100_000
    assert backend.drive(recovery) == {shard: [(0, 400_000)] for shard in range(12, 16)}
