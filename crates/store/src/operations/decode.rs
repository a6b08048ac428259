//! From shard files to the content.

use std::io::Write;

use crate::{
    error::{During, Error, Result},
    read::{Reader, Traffic},
    resources::Options,
    set::ShardSet,
};

impl ShardSet {
    /// Writes the whole content to `output`, and checks it against the digest.
    ///
    /// Missing and shortened shards are noticed before anything is written. Other failures may
    /// come later; an [`OutputFile`](crate::OutputFile) then leaves nothing behind.
    pub fn decode(&self, mut output: impl Write + Send, options: &Options) -> Result<Traffic> {
        let (layout, reader) = (&self.description.layout, Reader::new(self, options)?);
        reader.check_lengths(layout.stripe_count())?;
        let data: Vec<_> = (0..layout.params.data_shards()).collect();
        let mut hasher = blake3::Hasher::new();
        let mut buffers = reader.budget.fetch_buffers(layout)?;
        reader.recover_each(0..layout.stripe_count(), &data, &mut buffers, |buffer, stripe| {
            let content = &buffer[..stripe.content_len()];
            let (_, written) =
                rayon::join(|| _ = hasher.update(content), || output.write_all(content));
            written.during("write the content")?;
            options.advance(content.len() as u64)
        })?;
        output.flush().during("write the content")?;
        if hasher.finalize() != self.description.digest {
            return Err(Error::Digest);
        }
        Ok(reader.traffic())
    }
}
