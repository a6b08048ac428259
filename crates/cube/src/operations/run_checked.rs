//! Runs of a plan that are checked against stored fingerprints.

use std::{borrow::Cow, ops::Range, slice};

use super::{
    check::Finding,
    plan::{Packing, Plan},
};
use crate::{
    code::{FINGERPRINT_LEN, fingerprint_sub_chunk},
    error::{Error, Result, check_count, check_len},
    execute::Output,
    shards::{Shard, ShardMask},
    stripe::slices,
};

impl Plan {
    /// As [`run`](Self::run), but checks all that it reads and all that it rebuilds against the
    /// stripe's stored [`fingerprints`](crate::Code::fingerprint).
    ///
    /// There is an entry for each shard of the stripe, by index, which is empty if you do not have
    /// that fingerprint. If helpers have sent corrupt bytes, [`Error::WrongHelpers`] names them all,
    /// and nothing is written.
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 4)?;
    /// let shards = code.encode_payload(b"some content")?;
    /// let stored: Vec<_> = shards.iter().map(|it| code.fingerprint(it)).collect::<Result<_, _>>()?;
    ///
    /// let mut sent = shards[1..5].to_vec();
    /// sent[2][0] ^= 1;
    /// let result = code.plan(&[0], &[1, 2, 3, 4])?.run_checked(&sent, &stored, &mut [[0; 3]]);
    /// assert!(matches!(result, Err(smalld::Error::WrongHelpers { shards, .. }) if shards == [3]));
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Lost fingerprints
    ///
    /// A fingerprint that is kept beside its shard is lost with it. If a shard that is read or wanted
    /// has none, the other fingerprints are [checked](crate::Code::check) against each other, and
    /// the missing and corrupt ones are derived from the rest. So pass all that you have, including
    /// those of shards that the plan does not read. It takes `k + 1` of them to notice a helper
    /// whose shard and fingerprint are both corrupt, and `k + 2` to name it. With fewer than `k + 1`
    /// the error is [`Error::TooFewFingerprints`], and if they disagree and the corrupt ones cannot
    /// be identified, it is [`Error::Inconsistent`].
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 4)?;
    /// let shards = code.encode_payload(b"some content")?;
    /// let mut stored: Vec<_> = shards.iter().map(|it| code.fingerprint(it)).collect::<Result<_, _>>()?;
    /// stored[0].clear();
    ///
    /// let mut rebuilt = [[0; 3]];
    /// code.plan(&[0], &[1, 2, 3, 4])?.run_checked(&shards[1..5], &stored, &mut rebuilt)?;
    /// assert_eq!(&rebuilt[0], b"som");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn run_checked(
        &self,
        inputs: &[impl AsRef<[u8]>],
        fingerprints: &[impl AsRef<[u8]>],
        outputs: &mut [impl Output],
    ) -> Result<()> {
        self.check_counts(inputs.len(), outputs.len())?;
        let fingerprints = self.complete_fingerprints(fingerprints)?;
        let wanted = self.schedule().outputs();
        let output_lens = outputs.iter_mut().map(|output| output.space().len());
        let joined = inputs.iter().map(AsRef::as_ref);
        let shard_len = self.most_common_shard_len(Packing::Joined, joined, output_lens);
        let len = self.lengths.sub_chunk_len(shard_len)?;
        let inputs =
            slices::shared("inputs", inputs, inputs.len(), |at| self.reads()[at].bytes(len))?;
        let output_len = |at: usize| self.lengths.of(wanted[at].shard, shard_len);
        let mut outputs = slices::spaces("outputs", outputs, wanted.len(), output_len)?;
        let is_right = |shard: Shard, runs: &[Range<usize>], bytes: &[u8]| {
            self.matches(runs, bytes, len, &fingerprints[shard.index()])
        };

        let mut corrupt = Vec::new();
        for (read, input) in self.reads().iter().zip(&inputs) {
            if !is_right(read.fetched.shard, &read.fetched.runs, input) {
                corrupt.push(read.shard());
            }
        }
        if !corrupt.is_empty() {
            return Err(Error::WrongHelpers { shards: corrupt });
        }

        let binding = self.bind(Packing::Joined, inputs.iter().copied(), shard_len)?;
        self.fill(binding, shard_len, &mut outputs)?;

        // The schedule stops where a short shard does. Its padding is checked too, or a length that
        // is too short would pass the start of a shard as all of it.
        let whole = 0..self.code.sub_chunks();
        let rebuilt = outputs.iter().map(|output| output.written().expect("the run has filled it"));
        let first_corrupt = wanted
            .iter()
            .zip(rebuilt)
            .find(|(it, bytes)| !is_right(it.shard, slice::from_ref(&whole), bytes));
        let Some(shard) = first_corrupt.map(|(rebuilt, _)| rebuilt.shard.index()) else {
            return Ok(());
        };
        for output in outputs {
            output.cleared();
        }
        Err(Error::WrongResult { shard })
    }

    /// The `given` fingerprints, by shard, with one of the right length for each shard that is read
    /// or wanted.
    fn complete_fingerprints<'a>(
        &self,
        given: &'a [impl AsRef<[u8]>],
    ) -> Result<Vec<Cow<'a, [u8]>>> {
        check_count("fingerprints", self.code.params().total_shards(), given.len())?;
        let mut fingerprints: Vec<_> = given.iter().map(|it| Cow::from(it.as_ref())).collect();
        let len = FINGERPRINT_LEN * self.code.sub_chunks();
        for shard in self.lengths.empty().iter() {
            fingerprints[shard.index()] = vec![0; len].into();
        }

        let read = self.reads().iter().map(|read| &read.fetched);
        let needed: ShardMask = read.chain(self.schedule().outputs()).map(|it| it.shard).collect();
        let mut first_lost = None;
        for index in needed.iter().map(Shard::index) {
            match fingerprints[index].len() {
                0 => first_lost = first_lost.or(Some(index)),
                actual => check_len("fingerprints", index, len, actual)?,
            }
        }
        if let Some(shard) = first_lost {
            let needed = needed.indices();
            let derived = self.derive_fingerprints(&fingerprints, &needed, shard)?;
            for (index, fingerprint) in needed.into_iter().zip(derived) {
                fingerprints[index] = fingerprint.into();
            }
        }
        Ok(fingerprints)
    }

    /// The fingerprints of the `needed` shards, from those `given` that agree with each other.
    /// `lost` is the shard that an error names.
    fn derive_fingerprints(
        &self,
        given: &[Cow<'_, [u8]>],
        needed: &[usize],
        lost: usize,
    ) -> Result<Vec<Vec<u8>>> {
        // Fingerprints have one length, whatever the lengths of their shards.
        let code = self.code.with_equal_lengths();
        let len = FINGERPRINT_LEN * code.sub_chunks();
        let survivors = given.iter().enumerate().filter(|(_, it)| it.len() == len);
        let too_few =
            Error::TooFewFingerprints { shard: lost, available: survivors.clone().count() };

        let (derived, finding) = match code.rebuild_checked(survivors.clone(), needed) {
            Err(Error::TooFewShards { .. } | Error::Undetermined { .. }) => return Err(too_few),
            result => result?,
        };
        // Under a matrix that is not MDS, naming corrupt ones does not prove that the rest were checked.
        let trusted = survivors.filter(|(shard, _)| !finding.wrong_shards().contains(shard));
        let is_verified = finding.is_consistent() || code.check(trusted) == Ok(Finding::Consistent);
        if is_verified { Ok(derived) } else { Err(too_few) }
    }

    /// Whether `joined`, which holds these `runs` of sub-chunks of `len` bytes as far as their shard
    /// goes, agrees with that shard's `fingerprint`.
    fn matches(
        &self,
        runs: &[Range<usize>],
        joined: &[u8],
        len: usize,
        fingerprint: &[u8],
    ) -> bool {
        let (stored, _) = fingerprint.as_chunks::<FINGERPRINT_LEN>();
        let mut pieces = joined.chunks(len.max(1));
        runs.iter().cloned().flatten().all(|position| {
            let bytes = pieces.next().unwrap_or_default();
            fingerprint_sub_chunk(self.settings.kernel, bytes, len) == stored[position]
        })
    }
}
