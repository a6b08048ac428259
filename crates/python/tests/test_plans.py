"""Plans, given only the bytes that they list."""

import re

import pytest
import smalld
from stripes import CODE, SHARD_LEN, SHARDS, all_but, dirty, fetch

OTHERS = list(all_but(9))


def test_a_repair_reads_a_quarter_of_each_helper():
    plan = CODE.plan([9], OTHERS, SHARD_LEN)
    assert plan.bytes_read == sum(map(len, fetch(plan).values())) == 13 * SHARD_LEN // 4
    assert plan.range_count == sum(map(len, plan.reads.values()))
    assert plan.run(fetch(plan)) == plan.run_on_shards(all_but(9)) == [SHARDS[9]]
    outputs = dirty(1)
    plan.run(fetch(plan), outputs)
    assert outputs == [SHARDS[9]]


def test_costs_steer_a_plan():
    def reads(**options):
        return CODE.plan([9], OTHERS, SHARD_LEN, **options).reads

    assert len(reads(weights=None)) == 13
    assert 3 not in reads(weights=[1, 1, 1, 99] + [1] * 10)
    assert len(reads(range_cost=SHARD_LEN)) == 10
    assert 13 in reads(range_cost=SHARD_LEN, prefer=[13])
    assert reads(range_costs=[SHARD_LEN] + [0] * 13).get(0, [None]) != reads()[0]
    assert len(CODE.plan([8, 9], list(all_but(8, 9)), SHARD_LEN, in_memory=True).reads) == 12


def test_a_range_of_a_lost_shard():
    plan = CODE.plan_range(0, 5000, 5100, range(1, 14), SHARD_LEN)
    assert plan.bytes_read <= 22 * 100
    output = bytearray(100)
    plan.run(fetch(plan), output)
    assert plan.run(fetch(plan)) == output == SHARDS[0][5000:5100]


def test_an_update_gives_the_new_parity():
    stripe = [bytearray(shard) for shard in SHARDS]
    stripe[2][700:705] = b"hello"
    plan = CODE.plan_update(2, 700, 705, SHARD_LEN)
    deltas = plan.run(SHARDS[2][700:705], b"hello")
    for (shard, ranges), delta in zip(plan.writes.items(), deltas, strict=True):
        places = [at for start, stop in ranges for at in range(start, stop)]
        for at, byte in zip(places, delta, strict=True):
            stripe[shard][at] ^= byte
    assert CODE.encode(stripe[:10]) == stripe[10:]


def test_a_plan_around_gaps_in_every_shard():
    gaps = {shard: [(shard * 50, shard * 50 + 20)] for shard in range(1, 14)}
    plan = CODE.plan_around([0], 0, SHARD_LEN, gaps | {0: [(0, SHARD_LEN)]}, SHARD_LEN)
    assert not plan.lost and plan.bytes_read < 10 * SHARD_LEN
    buffers = dirty(14)
    for shard, ranges in plan.reads.items():
        for start, stop in ranges:
            buffers[shard][start:stop] = SHARDS[shard][start:stop]
    plan.run(buffers)
    assert buffers[0] == SHARDS[0]


def test_a_plan_lists_what_is_lost():
    plan = smalld.Code(2, 1).plan_around([0], 0, 9, {0: [(1, 5)], 2: [(3, 7)]}, 9)
    assert plan.lost == {0: [(3, 5)]}


@pytest.mark.parametrize(
    ("exception", "words", "call"),
    [
        (smalld.Error, "of shard 1", lambda: CODE.plan([0], range(1, 14), 2**50).run({})),
        (smalld.Error, "of shard 1", lambda: CODE.plan([0], range(1, 14), 2**50).run_on_shards({})),
        (smalld.Error, "9..5", lambda: CODE.plan_range(0, 9, 5, range(1, 14), 256)),
        (smalld.Error, "9..5", lambda: CODE.plan_around([0], 0, 1, {1: [(9, 5)]}, 256)),
        (smalld.Error, "out of range", lambda: CODE.plan([0], range(10**12), 256)),
        (smalld.Error, "but got 1", lambda: CODE.plan_update(0, 0, 2**50, 2**50).run(b"a", b"b")),
        (TypeError, "'weight'", lambda: CODE.plan([0], range(1, 14), 256, weight=[])),
    ],
)
def test_bad_arguments_raise(exception, words, call):
    with pytest.raises(exception, match=re.escape(words)):
        call()


def test_damage_past_the_planners_limits_is_not_called_lost():
    code = smalld.Code.parse("cauchy 2+1")
    every_other_byte = [(offset, offset + 1) for offset in range(0, 200_000, 2)]
    with pytest.raises(smalld.TooFragmented, match="fewer bytes"):
        code.plan_around([0], 0, 200_000, {0: every_other_byte}, 200_000)
    assert not code.plan_around([0], 0, 2000, {0: every_other_byte}, 200_000).lost


def test_plans_print_what_they_read():
    code = smalld.Code.parse("cauchy 2+1")
    assert "from 2.00 shards' worth" in str(code.plan([0], [1, 2], 8))
    assert "3 bytes from 6 bytes" in str(code.plan_range(0, 1, 4, [1, 2], 8))
    assert "cannot recover 1 byte" in str(
        code.plan_around([0], 0, 8, {0: [(7, 8)], 1: [(7, 8)]}, 8)
    )
