//! A new set is committed only when its content is known to be right.

use std::io;

use smalld::Params;
use smalld_store::{Error, Recoded};

use crate::{
    corrupt_shards::forge,
    support::{Fixture, at, names, options, small_d},
};

fn recode(fixture: &Fixture, force: bool) -> Result<Recoded, Error> {
    let (folders, params) = (at(&[&fixture.folder]), Params::folded(3, 2, 4, 2).unwrap());
    fixture.set().recode("file".as_ref(), &folders, params, &options(|it| it.force = force))
}

#[test]
fn in_place_it_needs_force() {
    let fixture = Fixture::small();
    assert!(matches!(recode(&fixture, false), Err(Error::Exists { .. })));
    let recoded = recode(&fixture, true).unwrap();
    assert!(recoded.encoded.replaced && recoded.left_behind.is_empty());
}

#[test]
fn content_that_is_lost_or_corrupt_replaces_nothing() {
    let fixture = Fixture::small();
    let before = names(fixture.folder.path());
    forge(&fixture, 1, 0);
    assert!(matches!(recode(&fixture, true), Err(Error::Digest)));
    (0..3).for_each(|shard| fixture.ruin(shard, 6));
    assert!(matches!(recode(&fixture, true), Err(Error::Lost { stripe: 6, .. })));
    assert_eq!(
        (names(fixture.folder.path()), fixture.set().description()),
        (before, &fixture.description)
    );
}

#[test]
fn a_check_that_fails_replaces_nothing() {
    let fixture = Fixture::small();
    let (folders, force) = (at(&[&fixture.folder]), options(|it| it.force = true));
    let veto = |_: &_| Err(io::Error::other("no"));
    let result = smalld_store::encode_if(
        &b"new"[..],
        "file".as_ref(),
        &folders,
        small_d(2, 1, 2),
        &force,
        veto,
    );
    assert!(matches!(result, Err(Error::Io { .. })));
    fixture.assert_pristine();
    assert_eq!(names(fixture.folder.path()).len(), 6);
}
