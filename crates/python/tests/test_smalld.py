"""The module as a user meets it."""

import array
import ctypes
import mmap
import multiprocessing
import pickle
import random
import re
import sys
import threading
from pathlib import Path

import pytest
import smalld

CODES = [
    smalld.Code(10, 4, 13),
    smalld.Code(7, 13, 16, family="clay"),
    smalld.Code(10, 4, sub_chunks=16),
    smalld.Code(3, 2, 3),
]
CODE = CODES[0]
PAYLOAD = random.Random(1).randbytes(1_000_003)
SHARDS = CODE.encode_payload(PAYLOAD)
SHARD_LEN = len(SHARDS[0])


def fetch(plan):
    return {
        shard: b"".join(SHARDS[shard][start:stop] for start, stop in ranges)
        for shard, ranges in plan.reads.items()
    }


@pytest.mark.parametrize("code", CODES, ids=repr)
@pytest.mark.parametrize("length", [0, 1, 100_001])
def test_any_k_shards_give_the_payload_and_the_others(code, length):
    shards = code.encode_payload(PAYLOAD[:length])
    assert [len(shard) for shard in shards] == [code.shard_len(length)] * len(shards)
    assert len(shards) == code.data_shards + code.parity_shards
    some = dict(random.Random(length).sample(list(enumerate(shards)), code.data_shards))
    assert code.decode_payload(some, length) == PAYLOAD[:length]
    assert code.rebuild(some, [4, 0]) == [shards[4], shards[0]]


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_a_code_survives_pickling(code):
    assert pickle.loads(pickle.dumps(code)).encode_payload(PAYLOAD) == code.encode_payload(PAYLOAD)


def test_defaults_and_keywords():
    assert repr(smalld.Code(10, 4)) == "<smalld.Code small-d 10+4 d=13>"
    code = smalld.Code(10, 4, family="folded", sub_chunks=50)
    assert (code.family, code.helpers, code.sub_chunks) == ("folded", 13, 16)


def test_a_repair_reads_a_quarter_of_each_helper():
    plan = CODE.plan([9], [shard for shard in range(14) if shard != 9], SHARD_LEN)
    assert plan.bytes_read == sum(map(len, fetch(plan).values())) == 13 * SHARD_LEN // 4
    assert plan.run(fetch(plan)) == [SHARDS[9]]


def test_costs_steer_a_plan():
    others = [shard for shard in range(14) if shard != 9]
    assert 3 not in CODE.plan([9], others, SHARD_LEN, weights=[1, 1, 1, 99] + [1] * 10).reads
    assert len(CODE.plan([9], others, SHARD_LEN, range_cost=SHARD_LEN).reads) == 10


def test_a_range_of_a_lost_shard():
    plan = CODE.plan_range(0, 5000, 5100, range(1, 14), SHARD_LEN)
    assert plan.bytes_read <= 22 * 100
    assert plan.run(fetch(plan)) == SHARDS[0][5000:5100]


def test_verify_names_a_wrong_shard():
    shards = [bytearray(shard) for shard in SHARDS]
    assert CODE.verify(shards) and CODE.verify(shards).wrong_shard is None
    shards[5][77] ^= 1
    assert not CODE.verify(shards) and CODE.verify(shards).wrong_shard == 5


def test_any_contiguous_buffer_will_do():
    data = PAYLOAD[:4096]
    mapped = mmap.mmap(-1, len(data))
    mapped.write(data)
    buffers = [
        bytearray(data),
        memoryview(PAYLOAD)[:4096],
        memoryview(data).cast("I", [32, 32]),
        array.array("d", data),
        (ctypes.c_uint16 * 2048).from_buffer_copy(data),
        mapped,
    ]
    for buffer in buffers:
        assert CODE.encode_payload(buffer) == CODE.encode_payload(data)
    # Nothing still holds it.
    mapped.close()


@pytest.mark.parametrize(
    ("exception", "words", "call"),
    [
        (smalld.Error, "[10, 11, 12, 13]", lambda: smalld.Code(10, 4, 9)),
        (smalld.Error, "small-d, clay or folded", lambda: smalld.Code(10, 4, family="rs")),
        (smalld.Error, "needs sub_chunks", lambda: smalld.Code(10, 4, family="folded")),
        (smalld.TooFewShards, "at least 10", lambda: CODE.decode_payload({0: SHARDS[0]}, 10**6)),
        (smalld.Error, "must have", lambda: CODE.decode_payload(dict(enumerate(SHARDS)), 2**50)),
        (smalld.Error, "of shard 1", lambda: CODE.plan([0], range(1, 14), 2**50).run({})),
        (smalld.Error, "9..5", lambda: CODE.plan_range(0, 9, 5, range(1, 14), 256)),
        (smalld.Error, "out of range", lambda: CODE.plan([0], range(10**12), 256)),
        (BufferError, "contiguous", lambda: CODE.encode_payload(memoryview(PAYLOAD)[::2])),
        (TypeError, "bytes-like", lambda: CODE.encode_payload("text")),
        (TypeError, "Mapping", lambda: CODE.decode_payload(SHARDS, 5)),
        (OverflowError, "negative", lambda: CODE.shard_len(-1)),
    ],
)
def test_bad_arguments_raise(exception, words, call):
    with pytest.raises(exception, match=re.escape(words)):
        call()


def test_other_threads_run_during_a_call_on_a_buffer_that_is_not_copied():
    payload, done, refusals = bytearray(50_000_000), threading.Event(), []

    def resize():
        while not done.wait(0.001):
            try:
                payload.append(0)
            except BufferError:
                refusals.append(True)
                return

    interval = sys.getswitchinterval()
    # So that only a call which lets go of the GIL gives the other thread a turn.
    sys.setswitchinterval(1000)
    thread = threading.Thread(target=resize)
    thread.start()
    for _ in range(100):
        if not refusals:
            CODE.encode_payload(payload)
    done.set()
    thread.join()
    sys.setswitchinterval(interval)
    assert refusals


def test_a_forked_child_works_after_a_large_call():
    payload = PAYLOAD * 20
    expected = CODE.encode_payload(payload)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(CODE.encode_payload, [payload]).get(timeout=120) == expected


def test_the_example_in_the_manual():
    manual = (Path(__file__).parents[3] / "docs/integration.md").read_text()
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL).group(1), {})
