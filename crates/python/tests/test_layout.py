"""Layouts, their encoders and the advice."""

import pickle

import pytest
import smalld
from backend import FOLDED, Backend
from stripes import CODES, dirty, flipped

# Two full stripes, a short one and a tail.
LAYOUT = smalld.Layout(FOLDED, 1003, 100, block_len=100, block_prefix=32, header_len=7)
SHARDS = Backend(LAYOUT).shards
STRIPES = [(0, 400), (400, 800), (800, 1000), (1000, 1003)]
SHORT = smalld.Layout(FOLDED, 1003, 100, data_lens=[500, 450] + [0] * 10)


def test_each_stripe_is_coded_on_its_own():
    for start, stop in LAYOUT.stripes:
        code = FOLDED if stop - start >= 4 else smalld.Code(12, 4, 12)
        pieces = [shard[start:stop] for shard in SHARDS]
        assert LAYOUT.code_at(start) == code
        assert code.encode(pieces[:12]) == LAYOUT.encode(start, pieces[:12]) == pieces[12:]
    assert LAYOUT.code_at(1003) is None


def test_what_a_layout_can_be_asked():
    assert (LAYOUT.shard_len, LAYOUT.sub_chunk_len, LAYOUT.header_len) == (1003, 100, 7)
    assert (LAYOUT.block_len, LAYOUT.block_prefix, LAYOUT.block_suffix) == (100, 32, 0)
    assert LAYOUT.file_len(0) == 7 + 1003 + 11 * 32
    assert (LAYOUT.stripe_at(999), LAYOUT.stripe_at(1003)) == ((800, 1000), None)
    assert [SHORT.stored_len(shard) for shard in (1, 2, 12)] == [450, 0, 1003]


def test_stripes_are_a_sequence():
    stripes = LAYOUT.stripes
    assert list(stripes) == STRIPES == stripes == SHORT.stripes
    assert stripes != STRIPES[:3] and stripes != STRIPES[::-1]
    assert stripes != smalld.Layout(FOLDED, 1002, 100).stripes
    assert (stripes[-1], stripes[1::2]) == (STRIPES[-1], STRIPES[1::2])
    assert list(reversed(stripes)) == STRIPES[::-1] and (400, 800) in stripes
    assert not smalld.Layout(FOLDED, 0, 100).stripes
    with pytest.raises(IndexError, match="no stripe 4 among 4"):
        stripes[4]


def test_a_petabyte_costs_nothing():
    stripes = smalld.Layout(FOLDED, 2**50 + 1, 1).stripes
    assert (len(stripes), stripes[-1]) == (2**48 + 1, (2**50, 2**50 + 1))
    assert next(iter(stripes)) == (0, 4) and "more" in repr(stripes)


@pytest.mark.parametrize("start, stop", [(0, 100), (100, 400), (800, 1001), (1000, 1004)])
def test_a_piece_that_is_not_whole_stripes_is_refused(start, stop):
    pieces = [bytes(stop - start)] * 16
    for call in (
        lambda: LAYOUT.encode(start, pieces[:12]),
        lambda: LAYOUT.check(start, dict(enumerate(pieces))),
        lambda: LAYOUT.fingerprints(0, start, pieces[0]),
    ):
        with pytest.raises(smalld.Error, match=f"{start}..{stop}"):
            call()


def test_parity_goes_to_the_callers_buffers():
    parity = dirty(4, 1003)
    assert LAYOUT.encode(0, SHARDS[:12], parity) is None
    assert parity == SHARDS[12:]
    with pytest.raises(smalld.Error, match="1003 bytes"):
        LAYOUT.encode(0, SHARDS[:12], parity, stop=400)


def test_a_stop_is_needed_where_all_data_has_ended():
    shards = Backend(SHORT).shards
    padded = [shard.ljust(1003, b"\0") for shard in shards[:12]]
    assert shards[12:] == LAYOUT.encode(0, padded)
    assert SHORT.encode(0, [it[:400] for it in shards[:12]]) == [it[:400] for it in shards[12:]]
    with pytest.raises(smalld.Error, match="give stop"):
        SHORT.encode(0, shards[:12])
    with pytest.raises(smalld.Error, match="not a range"):
        SHORT.encode(0, shards[:12], stop=2**62)


def test_a_view_brings_its_lengths():
    lens = [8] + [5] * 11
    layout = smalld.Layout(FOLDED.with_lengths(lens, 8), 8, 1)
    assert layout == smalld.Layout(FOLDED, 8, 1, data_lens=lens)
    assert layout.code is FOLDED


def test_checks_and_fingerprints_find_the_stripe_and_the_shard():
    shards = dict(enumerate(SHARDS)) | {5: flipped(SHARDS[5], at=850)}
    findings = LAYOUT.check(0, shards)
    assert [(start, stop) for start, stop, _ in findings] == STRIPES
    assert [finding.wrong_shards for *_, finding in findings] == [[], [], [5], []]

    third = {i: LAYOUT.fingerprints(i, 400, shard[400:])[1] for i, shard in shards.items()}
    assert FOLDED.check(third).wrong_shards == [5]
    with pytest.raises(smalld.TooFewShards):
        LAYOUT.check(0, {})


@pytest.mark.parametrize("code", CODES, ids=str)
def test_a_layout_prints_parses_and_pickles(code):
    lens = [9999] + [4001] * (code.data_shards - 1)
    layout = smalld.Layout(code, 9999, 3, 64, 1, 2, 3, data_lens=lens)
    for copy in smalld.Layout.parse(str(layout)), pickle.loads(pickle.dumps(layout)):
        assert {copy} == {layout} and copy.code == code
        for stripe_code in copy.code, copy.code_at(4000), copy.code_at(9998):
            assert pickle.loads(pickle.dumps(stripe_code)) == stripe_code


def test_a_parsed_layout_takes_the_settings_of_a_code():
    scalar = smalld.Code.parse(str(FOLDED), kernel="scalar")
    layout = pickle.loads(pickle.dumps(smalld.Layout.parse(str(SHORT), scalar)))
    assert layout.code.kernel == layout.code_at(1002).kernel == "scalar"
    with pytest.raises(smalld.Error, match="is not the code"):
        smalld.Layout.parse(str(LAYOUT), smalld.Code(12, 4))


@pytest.mark.parametrize(
    "keywords, words",
    [
        ({"sub_chunk_len": 0}, "sub_chunk_len is 0"),
        ({"sub_chunk_len": -1}, "negative"),
        ({"sub_chunk_len": 9, "block_len": 0}, "block_len is 0"),
        ({"sub_chunk_len": 9, "block_prefix": 32}, "need a block_len"),
    ],
)
def test_bad_lengths_are_refused(keywords, words):
    with pytest.raises(smalld.Error, match=words):
        smalld.Layout(FOLDED, 1000, **keywords)
    with pytest.raises(smalld.Error, match=words):
        smalld.StreamEncoder(FOLDED, **keywords)


@pytest.mark.parametrize("step", [1, 100, 401, 2000])
def test_a_stream_gives_the_same_parity_and_layout(step):
    encoder = smalld.StreamEncoder(FOLDED, 100, block_len=100, block_prefix=32, header_len=7)
    parts = [
        encoder.push([it[at : at + step] for it in SHARDS[:12]]) for at in range(0, 1003, step)
    ]
    layout, last = encoder.finish()
    assert layout == LAYOUT
    assert [b"".join(pieces) for pieces in zip(*parts, last, strict=True)] == SHARDS[12:]


def test_a_stream_stays_usable_after_a_refusal():
    encoder = smalld.StreamEncoder(smalld.Code.parse("cauchy 2+1"), 100)
    encoder.push([b"abc", b"d"])
    with pytest.raises(smalld.Error, match="shard 1 ended"):
        encoder.push([b"e", b"f"])
    encoder.push([b"e", b""])
    layout, parity = encoder.finish()
    assert parity == layout.encode(0, [b"abce", b"d"])
    for call in encoder.finish, lambda: encoder.push([b"", b""]):
        with pytest.raises(smalld.Error, match="finished"):
            call()


def test_a_layout_without_parity():
    code = smalld.Code.parse("backblaze 2+0")
    assert smalld.Layout(code, 3, 2).encode(0, [b"abc", b"def"]) == []
    encoder = smalld.StreamEncoder(code, 2)
    assert encoder.push([b"abc", b"def"]) == []
    assert encoder.finish() == (smalld.Layout(code, 3, 2), [])


def test_advice_foretells_the_heal():
    advice = pickle.loads(pickle.dumps(smalld.Advice(12, 4, 4096, 24 << 20, "ssd", threads=1)))
    layout = smalld.Layout(advice.code, 2 << 20, advice.sub_chunk_len, block_len=4096)
    backend = Backend(layout)
    for shard in range(16):
        backend.drive(backend.heal(shard))
    assert backend.fetched_bytes / 16 / layout.shard_len == pytest.approx(advice.heal_traffic)
    assert advice.buffering == 12 * layout.stripes[0][1]
    assert advice.heal_traffic < 12 < advice.degraded_read_blocks
    assert f"a heal reads {advice.heal_traffic:.2f} shards" in str(advice)
