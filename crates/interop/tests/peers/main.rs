//! smalld and other libraries write the same bytes, and recover each other's stripes.
//!
//! zfec is among the Python module's tests, and klauspost's library is in the Go example.

mod clay_codes;
mod exchange;
mod hadoop;
#[cfg(feature = "c-libraries")]
#[allow(unsafe_code, reason = "it calls a C library")]
mod isa_l;
#[cfg(feature = "c-libraries")]
#[allow(unsafe_code, reason = "it calls a C library")]
mod jerasure;
mod reed_solomon_erasure;
mod shelby;
