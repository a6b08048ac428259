"""The operations on payloads, and on shards in memory."""

import random
import re

import pytest
import smalld
from stripes import CODE, CODES, PAYLOAD, SHARD_LEN, SHARDS, all_but, dirty, fetch


@pytest.mark.parametrize("code", CODES, ids=str)
@pytest.mark.parametrize("length", [0, 1, 100_001])
def test_any_k_shards_give_the_payload_and_the_others(code, length):
    payload = PAYLOAD[:length]
    shards = code.encode_payload(payload)
    assert [len(shard) for shard in shards] == [code.shard_len(length)] * code.total_shards
    data, parity = shards[: code.data_shards], shards[code.data_shards :]
    assert b"".join(data) == payload.ljust(len(data) * len(data[0]), b"\0")
    assert code.encode(data) == code.encode_parity(payload) == parity

    some = dict(random.Random(length).sample(list(enumerate(shards)), code.data_shards))
    assert code.decode_payload(some, length) == payload
    assert code.rebuild(some, [4, 0]) == [shards[4], shards[0]]


@pytest.mark.parametrize(
    ("expected", "call"),
    [
        (SHARDS, lambda outputs: CODE.encode_payload_into(PAYLOAD, outputs)),
        (SHARDS[10:], lambda outputs: CODE.encode_parity(PAYLOAD, outputs)),
        (SHARDS[10:], lambda outputs: CODE.encode(SHARDS[:10], outputs)),
        (SHARDS[:2], lambda outputs: CODE.rebuild_into(all_but(0, 1), [0, 1], outputs)),
        ([PAYLOAD], lambda outputs: CODE.decode_payload_into(all_but(3, 9), outputs[0])),
    ],
)
def test_results_go_into_the_callers_buffers(expected, call):
    outputs = dirty(len(expected), len(expected[0]))
    assert call(outputs) is None
    assert outputs == expected


def test_a_stripe_is_completed_in_place():
    stripe = dirty(2) + [bytearray(SHARDS[2])] + SHARDS[3:]
    CODE.reconstruct(stripe, [1, 0])
    assert stripe == SHARDS


def test_an_encoder_takes_shards_in_any_order():
    encoder = CODE.encoder(SHARD_LEN)
    for shard in reversed(range(1, 10)):
        encoder.add(shard, SHARDS[shard])
    assert encoder.missing == [0]
    with pytest.raises(smalld.Error, match=re.escape("add data shards [0] first")):
        encoder.finish()
    encoder.add(0, SHARDS[0])
    with pytest.raises(smalld.Error, match="twice"):
        encoder.add(3, SHARDS[3])
    assert encoder.finish() == SHARDS[10:]
    with pytest.raises(smalld.Error, match="finished"):
        encoder.add(0, SHARDS[0])


def test_short_data_shards_count_as_padded():
    whole = smalld.Code(4, 2)
    data = [PAYLOAD[:13], b"", PAYLOAD[:64], PAYLOAD[:1]]
    code = whole.with_lengths([len(shard) for shard in data], 64)
    stripe = data + code.encode(data)
    assert stripe[4:] == whole.encode([shard.ljust(64, b"\0") for shard in data])
    assert (code.stored_len(0), code.stored_len(5), whole.stored_len(0)) == (13, 64, None)

    assert code.rebuild({3: stripe[3], 4: stripe[4], 5: stripe[5]}, [0, 2]) == [data[0], data[2]]
    assert code.check(dict(enumerate(stripe)))
    assert code.fingerprint(data[0]) == whole.fingerprint(data[0].ljust(64, b"\0"))
    plan = code.plan([0], range(1, 6), 64)
    assert 1 not in plan.reads
    assert plan.run(fetch(plan, stripe)) == plan.run_on_shards(dict(enumerate(stripe))) == data[:1]


def test_the_payload_of_short_data_shards_is_those_shards_joined():
    data = [PAYLOAD[:13], b"", PAYLOAD[:64], PAYLOAD[:1]]
    code = smalld.Code(4, 4, 5).with_lengths([len(shard) for shard in data], 64)
    payload = b"".join(data)
    shards = code.encode_payload(payload)
    assert shards == data + code.encode_parity(payload) == data + code.encode(data)

    parity = dict(enumerate(shards[4:], start=4))
    assert code.decode_payload(parity, len(payload)) == payload
    assert code.decode_payload_checked(parity, len(payload))[0] == payload
    with pytest.raises(smalld.Error, match="limit of 78"):
        code.decode_payload(parity, len(payload) + 1)


@pytest.mark.parametrize("length", [0, 256, 2 * SHARD_LEN])
def test_the_shard_with_the_odd_length_is_named(length):
    shards = all_but() | {0: bytes(length)}
    for call in [
        lambda: CODE.check(shards),
        lambda: CODE.verify(shards.values()),
        lambda: CODE.rebuild_checked(shards, [3]),
        lambda: CODE.encode(list(shards.values())[:10]),
        lambda: CODE.reconstruct([bytearray(shard) for shard in shards.values()], [3]),
    ]:
        with pytest.raises(smalld.Error, match=f"entry 0 of .* has {length} bytes"):
            call()


@pytest.mark.parametrize(
    ("exception", "words", "call"),
    [
        (smalld.TooFewShards, "at least 10", lambda: CODE.decode_payload({0: SHARDS[0]}, 10**6)),
        (smalld.TooFewShards, "at least 10", lambda: CODE.decode_payload({}, 2**50)),
        (smalld.Error, "must have", lambda: CODE.decode_payload(all_but(), 2**50)),
        (smalld.Error, "must have", lambda: CODE.decode_payload_checked(all_but(), 2**50)),
        (smalld.Error, "expected 10", lambda: CODE.encode(SHARDS)),
        (smalld.Error, "expected 4", lambda: CODE.encode(SHARDS[:10], dirty(3))),
        (smalld.Error, "twice", lambda: CODE.rebuild(all_but(0), [0] * 300)),
        (smalld.Error, "multiple of 256", lambda: CODE.encoder(100)),
        (smalld.Error, "incomplete", lambda: CODE.encoder(256).finish()),
        (TypeError, "Mapping", lambda: CODE.decode_payload(SHARDS, 5)),
    ],
)
def test_bad_arguments_raise(exception, words, call):
    with pytest.raises(exception, match=re.escape(words)):
        call()
