//! The C library. `include/smalld.h` is generated from this crate.
//!
//! Only the header is promised. Rust programs should use `smalld` itself.
//!
//! # Safety
//!
//! Every function has the same contract, the rules at the top of the header. Each one turns its
//! arguments into references with `arguments`, inside `status::guard`, and then calls the safe
//! API.

#![allow(unsafe_code, reason = "this crate is the C boundary")]
#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod arguments;
mod code;
mod encoder;
mod extents;
mod library;
mod options;
mod partial;
mod plan;
mod status;
mod stripe;

pub use arguments::{smalld_input, smalld_output};
pub use code::*;
pub use encoder::*;
pub use extents::{smalld_cost, smalld_extent};
pub use library::*;
pub use options::*;
pub use partial::*;
pub use plan::*;
pub use status::*;
pub use stripe::*;
