//! Codes and results as text, and codes as values.

use std::{collections::HashSet, panic::RefUnwindSafe};

use smalld::{Code, Error, Family, Finding, Gaps, Params, Plan, PlanOptions, Verdict};

use crate::support::{named, one_of_each};

#[test]
fn params_parse_what_they_print() {
    for family in [Family::SmallD, Family::Clay, Family::Folded] {
        assert_eq!(family.to_string().to_uppercase().parse(), Ok(family));
        for params in Params::supported(family, 10, 6).unwrap() {
            assert_eq!(params.to_string().parse(), Ok(params));
        }
    }
    assert_eq!(" 10+4 ".parse(), Params::new(Family::SmallD, 10, 4, 13));
    assert_eq!("folded 10+4 alpha=4 d=13".parse(), Params::folded(10, 4, 13, 4));
    assert!(matches!("clay 10+4 d=10".parse::<Params>(), Err(Error::Helpers { .. })));
    for text in
        ["", "10", "10+", "x 10+4", "10+4 d", "10+4 d=1 d=1", "10+4 α=4", "folded 10+4 d=13"]
    {
        assert!(matches!(text.parse::<Params>(), Err(Error::Parse { .. })), "{text}");
    }
}

#[test]
fn a_code_is_read_as_people_type_it() {
    for (typed, meant) in [
        (" 10 + 4 ", "small-d 10+4 d=13"),
        ("10 +4\r\n", "small-d 10+4 d=13"),
        ("\u{feff}small_d 10+ 4 d = 12", "small-d 10+4 d=12"),
        ("SmallD 10+4,d=11", "small-d 10+4 d=11"),
        ("Folded 10+4 D=13 ALPHA=4", "folded 10+4 d=13 α=4"),
        ("FOLDED, 10+4, D =13, Α= 4,", "folded 10+4 d=13 α=4"),
        ("Clay_Codes\t10\u{a0}+\u{a0}6 d=13", "clay-codes 10+6 d=13"),
    ] {
        assert_eq!(typed.parse::<Params>().map(|it| it.to_string()), Ok(meant.to_owned()));
    }
    assert_eq!("\u{feff}Clay_codes ".parse(), Ok(Family::ClayCodes));
    for text in ["1 0+4", "10+4 2", "10,4", "10,+4", "10+4,5", "10+4 d=1 2", "10+4 d=,13", "+", "="]
    {
        assert!(matches!(text.parse::<Params>(), Err(Error::Parse { .. })), "{text}");
    }
}

#[test]
fn results_print_as_phrases() {
    assert_eq!(Finding::Consistent.to_string(), "the shards are consistent");
    assert_eq!(Finding::CannotTell.to_string(), "there are too few shards to check them");
    assert_eq!(Finding::Wrong(vec![1, 3, 12]).to_string(), "shards 1, 3 and 12 are corrupt");
    assert_eq!(Verdict::WrongShard(5).to_string(), "shard 5 is corrupt");
    assert!(Verdict::Inconsistent.to_string().starts_with("the shards disagree"));

    let code = named("cauchy 4+2");
    assert_eq!(code.to_string(), "cauchy 4+2");
    let update = code.plan_update(0, 3..4, 8).unwrap();
    assert_eq!(update.to_string(), "a change of 1 byte changes 2 bytes in 2 parity shards");
}

#[test]
fn plans_print_what_they_read() {
    let repair = named("2+2 d=3").plan(&[0], &[1, 2, 3]).unwrap();
    assert_eq!(repair.to_string(), "gets 1 shard from 1.50 shards' worth in 3 ranges of 3 shards");

    let code = named("cauchy 2+1");
    let short = code.with_lengths(&[8, 2], 8).unwrap().plan(&[0], &[1, 2]).unwrap();
    assert_eq!(short.to_string(), "gets 1 shard from 1.25 shards' worth in 2 ranges of 2 shards");

    let range = code.plan_range(0, 1..4, 8, &[1, 2], &PlanOptions::new()).unwrap();
    assert_eq!(range.to_string(), "gets 3 bytes from 6 bytes in 2 ranges of 2 shards");

    let mut gaps = Gaps::new(8);
    let around = |gaps: &Gaps| code.plan_around(&[0], 0..8, gaps, &PlanOptions::new()).unwrap();
    assert_eq!(around(&gaps).to_string(), "reads 8 bytes in 1 range of 1 shard");
    assert_eq!(
        around(gaps.add(0, 7..8).add(1, 7..8)).to_string(),
        "reads 7 bytes in 1 range of 1 shard, and cannot recover 1 byte in 1 range of 1 shard"
    );
}

#[test]
#[expect(clippy::mutable_key_type, reason = "the cache of plans takes no part in the hash")]
fn codes_are_equal_if_their_shards_are() {
    let all = || {
        let custom = |row| Code::with_matrix(&[row]).unwrap().build().unwrap();
        let view = |lens, len| named("cauchy 2+1").with_lengths(lens, len).unwrap();
        let mut codes = one_of_each();
        codes.extend([custom([1, 1]), custom([1, 2]), named("cauchy 2+1")]);
        codes.extend([view(&[4, 4], 4), view(&[4, 3], 4), view(&[4, 3], 5)]);
        codes
    };
    let codes = all();
    for (index, code) in all().iter().enumerate() {
        assert_eq!(Vec::from_iter((0..codes.len()).filter(|&at| codes[at] == *code)), [index]);
    }
    let set: HashSet<_> = all().into_iter().chain(all()).collect();
    assert_eq!(set.len(), codes.len());

    let code = named("4+2");
    assert_eq!(Code::builder(code.params()).threads(1).cache_bytes(0).build(), Ok(code));
}

const _: () = {
    const fn can_be_shared<T: Send + Sync + RefUnwindSafe>() {}
    can_be_shared::<Code>();
    can_be_shared::<Plan>();
};

#[test]
#[cfg(feature = "serde")]
fn params_are_serialised_as_their_text() {
    let params = Params::folded(10, 4, 13, 4).unwrap();
    let json = serde_json::to_string(&params).unwrap();
    assert_eq!(json, r#""folded 10+4 d=13 α=4""#);
    assert_eq!(serde_json::from_reader::<_, Params>(json.as_bytes()).unwrap(), params);

    let refusal = serde_json::from_str::<Params>(r#""10+4 d=9""#).unwrap_err();
    assert!(refusal.to_string().contains("cannot repair from 9 helpers"), "{refusal}");
    let custom = Code::with_matrix(&[[1, 1]]).unwrap().build().unwrap();
    assert!(serde_json::to_string(&custom.params()).is_err());
}
