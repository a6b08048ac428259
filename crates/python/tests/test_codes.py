"""Making a code."""

import re

import pytest
import smalld
from stripes import CODES, PAYLOAD


def test_defaults_and_keywords():
    assert repr(smalld.Code(10, 4)) == "<smalld.Code small-d 10+4 d=13>"
    code = smalld.Code(10, 4, family="folded", sub_chunks=50)
    assert (code.family, code.helpers, code.sub_chunks) == ("folded", 13, 16)
    assert (code.total_shards, round(code.repair_traffic, 2)) == (14, 3.89)
    assert str(smalld.Code(12, 4, family="backblaze")) == "backblaze 12+4"


@pytest.mark.parametrize("code", CODES[:-1], ids=str)
def test_a_code_prints_the_text_that_parses_back(code):
    parsed = smalld.Code.parse(str(code))
    assert str(parsed) == str(code)
    assert parsed.encode_payload(PAYLOAD) == code.encode_payload(PAYLOAD)


def test_the_supported_codes():
    assert [code.helpers for code in smalld.Code.supported("small-d", 10, 4)] == [10, 11, 12, 13]
    assert "folded 10+4 d=13 α=4" in map(str, smalld.Code.supported("folded", 10, 4))


def test_the_advice_follows_the_medium_and_the_length():
    def sub_chunks(*arguments):
        return smalld.Code.recommended(*arguments).sub_chunks

    assert sub_chunks(10, 4, 4 << 20, "ssd") > sub_chunks(10, 4, 4 << 20, "object-store")
    assert sub_chunks(10, 4, 4 << 20, "object-store") >= sub_chunks(10, 4, 4 << 20, "disk")
    assert sub_chunks(15, 12, 100, "ssd") <= 100


def test_settings_leave_the_shards_alone():
    code = smalld.Code(4, 2, threads=1, warmth="cold", kernel="scalar", cache_bytes=0)
    assert code.kernel == "scalar"
    assert code.encode_payload(PAYLOAD) == smalld.Code(4, 2).encode_payload(PAYLOAD)


def test_a_callers_own_matrix():
    code = smalld.Code.with_matrix([b"\1\1", b"\1\0"])
    assert code.encode([b"\3", b"\5"]) == [b"\6", b"\3"]
    with pytest.raises(smalld.TooFewShards, match="do not determine"):
        code.rebuild({0: b"\3", 3: b"\3"}, [1])


@pytest.mark.parametrize(
    ("exception", "words", "call"),
    [
        (smalld.Error, "[10, 11, 12, 13]", lambda: smalld.Code(10, 4, 9)),
        (smalld.Error, "small-d, clay", lambda: smalld.Code(10, 4, family="rs")),
        (smalld.Error, "needs sub_chunks", lambda: smalld.Code(10, 4, family="folded")),
        (smalld.Error, "no other", lambda: smalld.Code(10, 4, family="clay", sub_chunks=4)),
        (smalld.Error, "cannot read", lambda: smalld.Code.parse("ten and four")),
        (smalld.Error, "256", lambda: smalld.Code.parse("cauchy 200+57")),
        (smalld.Error, "matrix", lambda: smalld.Code.parse("custom 4+2")),
        (smalld.Error, "matrix rows", lambda: smalld.Code.with_matrix([b"\1", b"\1\2"])),
        (smalld.Error, "object-store", lambda: smalld.Code.recommended(10, 4, 99, "tape")),
        (smalld.Error, "warm or cold", lambda: smalld.Code(4, 2, warmth="hot")),
        (smalld.Error, "scalar", lambda: smalld.Code(4, 2, kernel="abacus")),
        (TypeError, "'thread'", lambda: smalld.Code(4, 2, thread=1)),
        (OverflowError, "negative", lambda: CODES[0].shard_len(-1)),
    ],
)
def test_bad_arguments_raise(exception, words, call):
    with pytest.raises(exception, match=re.escape(words)):
        call()


def test_codes_compare_by_value():
    code = smalld.Code(10, 4)
    same = smalld.Code.parse("Small_D 10 + 4, D = 13", threads=1)
    assert code == same and len({code, same, *CODES}) == len(CODES)
    assert code != code.with_lengths([256] * 10, 256)
    assert code != str(code)
    assert smalld.Code.with_matrix([[1, 1]]) != smalld.Code.with_matrix([[1, 2]])


def test_a_reed_solomon_code_may_have_no_parity():
    code = smalld.Code(2, 0, family="backblaze")
    assert code.encode_payload(b"abc") == [b"ab", b"c\0"]
    assert code.encode([b"ab", b"cd"]) == []
    assert code.decode_payload({0: b"ab", 1: b"c"}, 3) == b"abc"
    with pytest.raises(smalld.TooFewShards):
        code.decode_payload({1: b"c\0"}, 3)
