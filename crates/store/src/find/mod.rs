//! Finds a set in the locations that the user names.
//!
//! The steps are: [`parse`] the locations, [`list`] their files, [`examine`] the headers of the
//! files that [`narrow`] picks, [`group`] those files into sets, and [`choose`] one set.

mod blind_spots;
mod choose;
mod duplicates;
mod examine;
mod group;
mod headerless;
mod inventory;
mod list;
mod narrow;
mod parse;
mod placement_targets;
mod requests;
mod search;

pub use inventory::Inventory;
