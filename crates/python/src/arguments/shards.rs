//! Buffers by the index of their shard.

use pyo3::{prelude::*, types::PyMapping};

use super::numbers::shard_index;
use crate::memory::Buffer;

/// A mapping from shard indices to buffers.
pub struct Shards(Vec<(usize, Buffer)>);

impl FromPyObject<'_, '_> for Shards {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let mut shards = Vec::new();
        for item in object.cast::<PyMapping>()?.items()? {
            let (shard, buffer): (Bound<'_, PyAny>, Buffer) = item.extract()?;
            shards.push((shard_index(&shard)?, buffer));
        }
        Ok(Self(shards))
    }
}

impl Shards {
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Buffer)> {
        self.0.iter().map(|(shard, buffer)| (*shard, buffer))
    }

    pub fn buffers(&self) -> impl Iterator<Item = &Buffer> {
        self.0.iter().map(|(_, buffer)| buffer)
    }

    pub fn get(&self, shard: usize) -> Option<&Buffer> {
        self.iter().find(|&(index, _)| index == shard).map(|(_, buffer)| buffer)
    }

    /// The length of the longest.
    pub fn shard_len(&self) -> usize {
        self.buffers().map(Buffer::len).max().unwrap_or(0)
    }
}
