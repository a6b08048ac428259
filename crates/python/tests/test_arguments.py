"""No argument is silently read as something else."""

import array

import numpy
import pytest
import smalld

CODE = smalld.Code.parse("cauchy 6+3")
SHARDS = dict(enumerate(CODE.encode_payload(bytes(range(48)))))
ROWS = [[1, 1, 1], [1, 2, 200]]


def helpers(**options):
    return list(CODE.plan([0], range(1, 9), 8, **options).reads)


def test_costs_by_shard_may_be_a_mapping():
    assert helpers(weights={1: 99, 2: 99}) == [3, 4, 5, 6, 7, 8]
    assert helpers(weights=dict(enumerate([1, 1, 1, 9, 9, 1, 1, 1, 1]))) == [1, 2, 5, 6, 7, 8]
    assert helpers(range_costs={2: 99, 5: 99}) == helpers(range_costs=[0, 0, 99] * 2 + [0] * 3)
    with pytest.raises(smalld.Error, match="shard 9 of weights"):
        helpers(weights={9: 1})


def test_lengths_may_be_a_mapping_of_every_data_shard():
    lens = [8, 7, 6, 5, 4, 3]
    assert CODE.with_lengths(dict(enumerate(lens)), 8) == CODE.with_lengths(lens, 8)
    with pytest.raises(smalld.Error, match="no entry for shard 1"):
        CODE.with_lengths({0: 8}, 8)


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        tuple(map(tuple, ROWS)),
        [bytearray(row) for row in ROWS],
        [array.array("I", row) for row in ROWS],
        [numpy.array(row) for row in ROWS],
        numpy.array(ROWS),
        numpy.array(ROWS, "uint8"),
        numpy.array(ROWS, ">i2"),
        numpy.asfortranarray(numpy.array(ROWS, "uint8")),
        numpy.array(ROWS).repeat(2, axis=1)[:, ::2],
        numpy.array(ROWS).view(numpy.matrix),
    ],
)
def test_a_matrix_is_read_by_value(rows):
    assert smalld.Code.with_matrix(rows) == smalld.Code.with_matrix(map(bytes, ROWS))


@pytest.mark.parametrize(
    "call",
    [
        lambda: helpers(weights=set(range(1, 10))),
        lambda: helpers(prefer={8: 0, 7: 1}),
        lambda: CODE.with_lengths({8, 7, 6, 5, 4, 3}, 8),
        lambda: CODE.encode({SHARDS[shard] for shard in range(6)}),
        lambda: CODE.rebuild(SHARDS, [True, False]),
        lambda: CODE.rebuild(SHARDS, numpy.array([True, False])),
        lambda: CODE.rebuild(SHARDS, ""),
        lambda: CODE.plan_around([0], 0, 8, {0: [range(0, 8, 2)]}, 8),
        lambda: smalld.Code.with_matrix([{1: 5, 2: 6}]),
        lambda: smalld.Code.with_matrix(numpy.array(ROWS, float)),
        lambda: smalld.Code.with_matrix(numpy.ones((2, 2, 2), "uint8")),
    ],
)
def test_what_could_be_misread_is_refused(call):
    with pytest.raises(TypeError):
        call()


def test_a_range_is_read_as_its_start_and_stop():
    def reads(gap):
        return CODE.plan_around([0], 0, 8, {0: [gap]}, 8).reads

    assert reads(range(5, 7)) == reads((5, 7)) != reads((5, 6))


@pytest.mark.parametrize(
    "call",
    [
        lambda: smalld.Code(-1, 2),
        lambda: smalld.Code(4, 2, threads=-1),
        lambda: smalld.Code.with_matrix([[1, 256]]),
        lambda: CODE.rebuild(SHARDS, [-1]),
        lambda: CODE.check({-1: b""}),
        lambda: CODE.stored_len(-1),
        lambda: CODE.encoder(8).add(-1, SHARDS[0]),
        lambda: CODE.plan([0], [-1], 8),
        lambda: CODE.plan_range(0, -1, 4, range(1, 9), 8),
        lambda: CODE.plan_around([0], 0, 8, {0: [(-1, 4)]}, 8),
        lambda: CODE.plan_update(-1, 0, 4, 8),
        lambda: CODE.decode_payload(SHARDS, 2**64),
        lambda: helpers(weights={-1: 1}),
    ],
)
def test_a_number_out_of_range_is_both_kinds_of_error(call):
    with pytest.raises(smalld.Error, match="out of range") as caught:
        call()
    assert isinstance(caught.value, OverflowError)
