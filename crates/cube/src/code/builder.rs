//! The ways to make a code.

use std::{num::NonZeroUsize, sync::Arc};

use once_cell::race::OnceBox;

use super::{Code, Inner, cache::Cache, lengths::Lengths};
use crate::{
    Family, Kernel, Params,
    construction::{Construction, ParityMatrix},
    error::{Error, Result},
    execute::{Settings, Warmth},
};

impl Code {
    /// Another code with this one's settings.
    pub(crate) fn with_params(&self, params: Params) -> Result<Self> {
        let Settings { kernel, thread_limit, warmth } = self.settings();
        CodeBuilder { kernel: Some(kernel), thread_limit, warmth, ..Self::builder(params) }.build()
    }

    /// The Small-d code with `data` and `parity` shards that repairs from any `helpers` shards.
    ///
    /// `helpers` is between `data` and `data + 3`, and less than `data + parity`. A code past the
    /// limits in [`Params`] is refused here; one that is accepted can recover from every pattern.
    ///
    /// ```
    /// let code = smalld::Code::new(10, 4, 13)?;
    /// assert_eq!(code.params().repair_traffic(), 3.25); // shards' worth, where Reed-Solomon reads 10
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn new(data: usize, parity: usize, helpers: usize) -> Result<Self> {
        Self::builder(Params::new(Family::SmallD, data, parity, helpers)?).build()
    }

    /// Starts a code of any family, with a choice of kernel, threads and cache size.
    ///
    /// ```
    /// use smalld::{Code, Family, Params};
    ///
    /// let params = Params::new(Family::Clay, 10, 6, 15)?;
    /// let clay = Code::builder(params).cache_bytes(1 << 20).build()?;
    /// assert_eq!(clay.sub_chunks(), 216);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn builder(params: Params) -> CodeBuilder {
        CodeBuilder {
            params,
            matrix: None,
            kernel: None,
            thread_limit: None,
            warmth: Warmth::Unknown,
            cache_bytes: 64 << 20,
        }
    }

    /// Starts a code with a parity matrix of your own: a row for each parity shard, with a
    /// coefficient for each data shard, in GF(2^8) with the polynomial 0x11D.
    ///
    /// The matrix need not be MDS. Plans then use survivors that suffice, which may be fewer than
    /// `k`, or fail with [`Error::Undetermined`]. No row or column may be all zeros.
    ///
    /// ```
    /// // Two local parities and a global one.
    /// let code = smalld::Code::with_matrix(&[[1, 1, 0, 0], [0, 0, 1, 1], [1, 2, 4, 8]])?.build()?;
    /// assert_eq!(code.plan(&[0], &[1, 2, 3, 4, 5, 6])?.reads().len(), 2);
    /// assert!(code.plan(&[0], &[2, 3, 4, 5]).is_err());
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn with_matrix(rows: &[impl AsRef<[u8]>]) -> Result<CodeBuilder> {
        let matrix = ParityMatrix::new(rows)?;
        let builder = Self::builder(matrix.params);
        Ok(CodeBuilder { matrix: Some(matrix), ..builder })
    }
}

/// Settings for a [`Code`] that do not change its shards.
#[derive(Clone, Debug)]
#[must_use]
pub struct CodeBuilder {
    params: Params,
    matrix: Option<ParityMatrix>,
    kernel: Option<Kernel>,
    thread_limit: Option<NonZeroUsize>,
    warmth: Warmth,
    cache_bytes: usize,
}

impl CodeBuilder {
    /// Uses `kernel`, whatever `SMALLD_KERNEL` says.
    pub fn kernel(mut self, kernel: Kernel) -> Self {
        self.kernel = Some(kernel);
        self
    }

    /// Lets at most `threads` threads share one call, counting the caller's. 0, the default, allows
    /// all of the current rayon pool.
    ///
    /// With 1, this code and its plans stay on the calling thread and never start a pool, which
    /// suits a host with threads of its own. Other codes are not affected.
    pub fn threads(mut self, threads: usize) -> Self {
        self.thread_limit = NonZeroUsize::new(threads);
        self
    }

    /// Says whether the buffers of this code's calls are in the CPU's caches. By default each call
    /// finds out.
    ///
    /// ```
    /// use smalld::{Code, Params, Warmth};
    ///
    /// // A worker fills one stripe, encodes it and sends it, over and over.
    /// let params = Params::folded(10, 4, 13, 4)?;
    /// let code = Code::builder(params).threads(1).warmth(Warmth::Warm).build()?;
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn warmth(mut self, warmth: Warmth) -> Self {
        self.warmth = warmth;
        self
    }

    /// Bounds the memory of cached plans. The default is 64 MiB. The plan for encoding is extra.
    pub fn cache_bytes(mut self, bytes: usize) -> Self {
        self.cache_bytes = bytes;
        self
    }

    /// Makes the code. Fails only if `SMALLD_KERNEL` names a kernel that cannot be used, or if a
    /// [custom](Family::Custom) code was started without its matrix.
    pub fn build(self) -> Result<Code> {
        let kernel = self.kernel.map_or_else(Kernel::from_env, Ok).map_err(Error::Kernel)?;
        let settings = Settings { kernel, thread_limit: self.thread_limit, warmth: self.warmth };
        let construction = match self.matrix {
            Some(matrix) => Construction::custom(matrix),
            None => Construction::named(self.params)?,
        };
        let cache = Cache::new(self.cache_bytes);
        let inner = Inner { construction, settings, cache, encode: OnceBox::new() };
        Ok(Code { inner: Arc::new(inner), lengths: Lengths::equal(self.params) })
    }
}
