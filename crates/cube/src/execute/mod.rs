//! The executor runs a schedule on the caller's buffers. It knows nothing of codes.
//!
//! A *row* is the memory of one sub-chunk, or of one intermediate value. The bytes at one offset in
//! the rows depend only on other bytes at that offset. So a run can be cut into *tiles*, which are
//! ranges of offsets, and tiles can go to different threads.
//!
//! | Module | Job |
//! |---|---|
//! | [`buffers`] | carries a run out, and has all the unsafe code |
//! | [`lookahead`] | chooses the rows that each step prefetches |
//! | [`tiling`] | chooses the width of a tile, and the number of threads |
//! | [`memory_mode`] | chooses whether to prefetch, and whether to use non-temporal stores |
//! | [`settings`], [`pool`] | the caller's choices, and the thread pool |
//! | [`thread_local_buffer`] | reuses allocations from run to run |

#[allow(unsafe_code)]
mod buffers;
mod lookahead;
mod memory_mode;
mod pool;
mod settings;
mod thread_local_buffer;
mod tiling;

pub(crate) use self::{
    buffers::{Binding, Mismatch, Placement, fill_in_steps, new_vectors},
    settings::Settings,
};
pub use self::{
    buffers::{Output, Space},
    pool::{available_threads, set_threads},
    settings::Warmth,
};
