//! The contenders and codes that many cases share.

use smalld::Kernel;

use crate::{
    case::{Case, Entry, Versus},
    codecs::{Calls, IsaL},
    shape::Shape,
    workload::Workload,
};

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

pub const SMALL_D: &str = "small-d 10+4 d=13";
pub const FOLDED_4: &str = "folded 10+4 d=13 α=4";
pub const FOLDED_16: &str = "folded 10+4 d=13 α=16";

/// smalld with its defaults.
pub fn ours(name: &str, workload: Workload) -> Entry {
    Entry::ours(name, workload, Calls::Planned)
}

pub fn against_isa_l(name: &str, shapes: &[Shape], workload: Workload) -> Case {
    with_isa_l(Case::new(name, shapes, vec![ours("smalld", workload)]), &[0], None)
}

/// Adds ISA-L, and compares `subjects` with the better of it in their workload and in the same
/// packed. Which one suits ISA-L depends on the CPU.
pub fn with_isa_l(mut case: Case, subjects: &[usize], kernel: Option<Kernel>) -> Case {
    let workload = case.entries[subjects[0]].workload;
    let first = case.entries.len();
    for (name, workload) in [("isa-l", workload), ("isa-l-packed", workload.packed())] {
        case.entries.push(Entry::peer(name, workload, move |shape, _| IsaL::new(shape, kernel)));
    }
    for &subject in subjects {
        case.ratios.push(Versus { subject, against: first..case.entries.len() });
    }
    case
}
