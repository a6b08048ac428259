//! Loops over registers, unrolled in the source.
//!
//! The compiler does not always unroll a `for` loop, and then its arrays fall out of the registers.
//! When it does, unrolling the kernels' many small loops takes a third of the crate's build time.

/// Repeats `body` for each `index` below `count`, which is a constant of at most 6.
macro_rules! unroll {
    ($index:ident < $count:expr => $body:block) => {{
        const { assert!($count <= 6, "the macro needs more copies") };
        unroll!($index < $count => $body, 0 1 2 3 4 5)
    }};
    ($index:ident < $count:expr => $body:block, $($value:literal)*) => {{$(
        if const { $value < $count } {
            let $index: usize = $value;
            $body
        }
    )*}};
}
pub(super) use unroll;
