"""What travels to another process."""

import pickle

import pytest
import smalld
from stripes import CODE, CODES, PAYLOAD, SHARD_LEN, SHARDS, all_but, fetch, flipped


@pytest.fixture(params=[0, pickle.HIGHEST_PROTOCOL])
def copy(request):
    return lambda value: pickle.loads(pickle.dumps(value, request.param))


@pytest.mark.parametrize("code", CODES, ids=str)
def test_a_code(copy, code):
    assert copy(code).encode_payload(PAYLOAD) == code.encode_payload(PAYLOAD)


def test_a_code_keeps_its_settings_and_lengths(copy):
    code = copy(smalld.Code(2, 1, kernel="scalar").with_lengths([5, 3], 5))
    assert (code.kernel, code.stored_len(1)) == ("scalar", 3)


def test_a_code_that_an_earlier_release_pickled():
    stored = (
        b"ccopyreg\n__newobj_ex__\n(csmalld\nCode\n(I10\nI4\nI13\nt"
        b"(dVfamily\nVsmall-d\nsVsub_chunks\nNstR."
    )
    assert str(pickle.loads(stored)) == "small-d 10+4 d=13"


@pytest.mark.parametrize("wrong", [[], [3], [3, 4], [3, 4, 5]])
def test_verdicts_and_findings(copy, wrong):
    shards = all_but() | {shard: flipped(SHARDS[shard]) for shard in wrong}
    for result in CODE.verify(shards.values()), CODE.check(shards):
        assert copy(result) == result
        assert repr(copy(result)) == repr(result)


def test_plans(copy):
    wanted = [9]
    plan = CODE.plan(wanted, iter(all_but(9)), SHARD_LEN, range_cost=500)
    wanted[0] = 1
    assert copy(plan).run(fetch(plan)) == [SHARDS[9]]

    plan = CODE.plan_range(0, 50, 99, range(1, 14), SHARD_LEN, weights=range(14))
    assert copy(plan).run(fetch(plan)) == SHARDS[0][50:99]

    plan = CODE.plan_update(0, 5, 6, SHARD_LEN)
    assert copy(plan).run(b"a", b"b") == plan.run(b"a", b"b")

    plan = CODE.plan_around([0], 0, 99, {0: [(5, 9)]}, SHARD_LEN)
    assert copy(plan).reads == plan.reads


def test_a_plan_that_would_read_other_bytes_is_refused():
    function, arguments, reads = CODE.plan([0], range(1, 14), 256).__reduce__()
    with pytest.raises(smalld.Error, match="another version"):
        function(*arguments).__setstate__(reads | {1: [(0, 1)]})


def test_an_exception_keeps_its_shards(copy):
    plan = CODE.plan([0], range(1, 14), SHARD_LEN)
    with pytest.raises(smalld.WrongHelpers) as caught:
        plan.run_checked(fetch(plan), dict.fromkeys(range(14), CODE.fingerprint(SHARDS[1])))
    assert copy(caught.value).shards == list(range(2, 14))


def test_repeated_calls_of_with_lengths_build_no_chain(copy):
    code = smalld.Code.parse("cauchy 2+1")
    for stripe in range(200_000):
        code = code.with_lengths([8, stripe % 8], 8)
    assert copy(code) == code


def test_an_error_with_two_bases(copy):
    assert isinstance(copy(smalld.OutOfRange("-1")), smalld.OutOfRange)
