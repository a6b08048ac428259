//! The store through its public API, on real files.

mod bad_sectors;
mod corrupt_shards;
mod damage;
mod discovery;
mod format;
mod interrupted;
mod placement;
mod recode;
mod rot;
mod round_trip;
mod support;
mod traffic;
