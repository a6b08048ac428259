//! From what the user names to a set: [`parse`] the locations, [`examine`] their files, [`group`]
//! these into sets, and [`choose`] among them.

mod choose;
mod examine;
mod group;
mod haste;
mod narrow;
mod parse;

pub use choose::Inventory;
