//! From what the user names to a set: [`parse`] the locations, [`examine`] their files, and
//! [`choose`] among the sets that these make.

mod choose;
mod examine;
mod parse;
