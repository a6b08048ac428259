//! From what the user names to a set: [`parse`] the locations, [`list`] their files, [`examine`]
//! those that [`narrow`] picks, [`group`] these into sets, and [`choose`] among them.

mod blanks;
mod blind_spots;
mod choose;
mod duplicates;
mod examine;
mod group;
mod homes;
mod inventory;
mod list;
mod narrow;
mod parse;
mod requests;
mod search;

pub use inventory::Inventory;
