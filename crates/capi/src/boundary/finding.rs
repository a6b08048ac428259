//! What a check finds.

use smalld::Finding;

use crate::boundary::buffers::SMALLD_MAX_SHARDS;

/// The shards agree.
pub const SMALLD_CONSISTENT: i32 = -1;
/// The shards disagree, and too many are corrupt to identify.
pub const SMALLD_INCONSISTENT: i32 = -2;
/// No shard is spare, so nothing was checked. That is not the same as consistent.
pub const SMALLD_CANNOT_TELL: i32 = -3;
/// The shards in `wrong_shards` are corrupt, and all others agree.
pub const SMALLD_WRONG: i32 = -4;

/// What a check found.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct smalld_finding {
    /// `SMALLD_CONSISTENT`, `SMALLD_CANNOT_TELL`, `SMALLD_WRONG` or `SMALLD_INCONSISTENT`.
    pub kind: i32,
    /// The entries in `wrong_shards`.
    pub wrong_count: usize,
    /// Ascending.
    pub wrong_shards: [usize; SMALLD_MAX_SHARDS],
}

impl From<Finding> for smalld_finding {
    fn from(finding: Finding) -> Self {
        let kind = match finding {
            Finding::Consistent => SMALLD_CONSISTENT,
            Finding::CannotTell => SMALLD_CANNOT_TELL,
            Finding::Wrong(_) => SMALLD_WRONG,
            _ => SMALLD_INCONSISTENT,
        };
        let wrong_count = finding.wrong_shards().len();
        let mut wrong_shards = [0; SMALLD_MAX_SHARDS];
        wrong_shards[..wrong_count].copy_from_slice(finding.wrong_shards());
        Self { kind, wrong_count, wrong_shards }
    }
}
