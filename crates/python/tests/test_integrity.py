"""Checks and fingerprints."""

import pytest
import smalld
from stripes import CODE, PAYLOAD, SHARD_LEN, SHARDS, all_but, fetch, flipped

FINGERPRINTS = {index: CODE.fingerprint(shard) for index, shard in enumerate(SHARDS)}


def with_corrupt(survivors, *corrupt):
    return survivors | {shard: flipped(SHARDS[shard], at=shard) for shard in corrupt}


def test_verify_names_a_corrupt_shard():
    assert CODE.verify(SHARDS) and CODE.verify(SHARDS).wrong_shard is None
    verdict = CODE.verify(with_corrupt(all_but(), 5).values())
    assert not verdict and verdict.wrong_shard == 5


@pytest.mark.parametrize(
    ("survivors", "kind", "wrong_shards"),
    [
        (all_but(0, 1, 2), "consistent", []),
        (all_but(0, 1, 2, 3), "cannot-tell", []),
        (with_corrupt(all_but(0, 1), 7), "wrong", [7]),
        (with_corrupt(all_but(), 12, 3), "wrong", [3, 12]),
        (with_corrupt(all_but(0, 1, 2), 7), "inconsistent", []),
    ],
)
def test_a_check_is_true_only_if_consistent(survivors, kind, wrong_shards):
    finding = CODE.check(survivors)
    assert (finding.kind, finding.wrong_shards) == (kind, wrong_shards)
    assert bool(finding) == (kind == "consistent")


def test_checked_calls_leave_wrong_shards_out():
    survivors = with_corrupt(all_but(0), 4)
    payload, finding = CODE.decode_payload_checked(survivors, len(PAYLOAD))
    assert payload == PAYLOAD and finding.wrong_shards == [4]
    assert CODE.rebuild_checked(survivors, [0, 4]) == ([SHARDS[0], SHARDS[4]], finding)
    with pytest.raises(smalld.Inconsistent):
        CODE.rebuild_checked(with_corrupt(all_but(0, 1, 2), 4), [0])


def test_the_known_fingerprint():
    assert smalld.Code(3, 2, 3).fingerprint(b"123456789").hex(" ") == "32 33 34 35 07 37 09 89"


def test_fingerprints_are_a_stripe():
    assert CODE.check(FINGERPRINTS)
    assert CODE.check(FINGERPRINTS | {6: CODE.fingerprint(flipped(SHARDS[6]))}).wrong_shards == [6]


def test_a_fingerprint_in_pieces():
    fingerprinter = CODE.fingerprinter(SHARD_LEN)
    for start in range(0, SHARD_LEN, 999):
        fingerprinter.update(SHARDS[0][start : start + 999])
    with pytest.raises(smalld.Error, match="limit"):
        fingerprinter.update(b"!")
    assert fingerprinter.finish() == FINGERPRINTS[0]


def test_a_checked_run_names_what_is_wrong():
    plan = CODE.plan([0], range(1, 14), SHARD_LEN)
    fetched = fetch(plan)
    assert plan.run_checked(fetched, FINGERPRINTS) == SHARDS[:1]
    with pytest.raises(smalld.WrongHelpers) as helpers:
        plan.run_checked(fetched | {8: flipped(fetched[8])}, FINGERPRINTS)
    assert helpers.value.shards == [8]
    with pytest.raises(smalld.WrongResult) as result:
        plan.run_checked(fetched, FINGERPRINTS | {0: FINGERPRINTS[1]})
    assert result.value.shard == 0
    with pytest.raises(smalld.Error, match="fingerprints"):
        plan.run_checked(fetched, {})


def test_a_lost_fingerprint_is_derived_and_a_zeroed_helper_named():
    plan = CODE.plan([0], range(1, 14), SHARD_LEN)
    fetched = fetch(plan)
    survivors = {shard: FINGERPRINTS[shard] for shard in range(1, 14)}
    assert plan.run_checked(fetched, survivors) == SHARDS[:1]
    with pytest.raises(smalld.WrongHelpers) as helpers:
        zeroed = {3: bytes(len(FINGERPRINTS[3]))}
        plan.run_checked(fetched | {3: bytes(len(fetched[3]))}, survivors | zeroed)
    assert helpers.value.shards == [3]


def test_results_print_as_phrases():
    assert str(CODE.check(with_corrupt(all_but(), 12, 3))) == "shards 3 and 12 are corrupt"
    assert str(CODE.verify(SHARDS)) == "the shards are consistent"
