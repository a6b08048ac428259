//! Scrubs a stripe on 14 nodes from its fingerprints, and catches a corrupt helper in a repair.

mod common;

use std::ops::Range;

use smalld::{Code, Error, Finding};

const SHARD_LEN: usize = 1 << 20;

/// Holds one shard, and counts the bytes that it sends.
struct Node {
    shard: Vec<u8>,
    sent: usize,
}

impl Node {
    fn send_fingerprint(&mut self, code: &Code) -> Result<Vec<u8>, Error> {
        let fingerprint = code.fingerprint(&self.shard)?;
        self.sent += fingerprint.len();
        Ok(fingerprint)
    }

    fn send(&mut self, ranges: impl Iterator<Item = Range<usize>>) -> Vec<u8> {
        let bytes = Vec::from_iter(ranges.map(|range| &self.shard[range])).concat();
        self.sent += bytes.len();
        bytes
    }
}

fn main() -> Result<(), Error> {
    let code = Code::builder("folded 10+4 d=13 α=4".parse()?).build()?;
    let shards = common::stripe(&code, SHARD_LEN)?;
    let mut nodes: Vec<_> = shards.iter().map(|it| Node { shard: it.clone(), sent: 0 }).collect();

    // The writer keeps the stripe's fingerprints. It gets the parity's by encoding the data's.
    let mut stored = vec![vec![0; 8 * code.sub_chunks()]; 14];
    let (of_data, of_parity) = stored.split_at_mut(10);
    for (fingerprint, shard) in of_data.iter_mut().zip(&shards) {
        *fingerprint = code.fingerprint(shard)?;
    }
    code.encode(of_data, of_parity)?;

    // A scrub needs nothing stored: the fingerprints that the nodes send check each other.
    nodes[12].shard[777_777] ^= 0x10;
    let finding = scrub(&code, &mut nodes)?;
    println!("a scrub moved {} bytes, and found that {finding}", moved(&mut nodes));
    assert_eq!(finding.wrong_shards(), [12]);

    // Before the repair, a helper goes bad too.
    nodes[3].shard.fill(0);
    let corrupt = repair(&code, &mut nodes, &stored, 12)?;
    println!("its repair moved {} bytes, and found helpers {corrupt:?} corrupt", moved(&mut nodes));
    assert_eq!(corrupt, [3]);

    repair(&code, &mut nodes, &stored, 3)?;
    println!("with healthy helpers, the repair of shard 3 moved {} bytes", moved(&mut nodes));
    assert!(scrub(&code, &mut nodes)?.is_consistent());
    assert!(nodes.iter().map(|node| &node.shard).eq(&shards));
    Ok(())
}

fn scrub(code: &Code, nodes: &mut [Node]) -> Result<Finding, Error> {
    let fingerprints = nodes.iter_mut().map(|node| node.send_fingerprint(code));
    code.check(fingerprints.collect::<Result<Vec<_>, _>>()?.into_iter().enumerate())
}

/// Rebuilds shard `lost`, and returns the helpers that it had to do without.
fn repair(
    code: &Code,
    nodes: &mut [Node],
    stored: &[Vec<u8>],
    lost: usize,
) -> Result<Vec<usize>, Error> {
    let mut corrupt = Vec::new();
    loop {
        let is_trusted = |node: &usize| *node != lost && !corrupt.contains(node);
        let helpers: Vec<_> = (0..nodes.len()).filter(is_trusted).collect();
        let plan = code.plan(&[lost], &helpers)?;
        let mut inputs = Vec::new();
        for read in plan.reads() {
            inputs.push(nodes[read.shard()].send(read.byte_ranges(SHARD_LEN)?));
        }
        match plan.run_checked(&inputs, stored, &mut [&mut nodes[lost].shard]) {
            Ok(()) => return Ok(corrupt),
            Err(Error::WrongHelpers { shards, .. }) => corrupt.extend(shards),
            Err(error) => return Err(error),
        }
    }
}

/// The bytes that all nodes have sent since the last call.
fn moved(nodes: &mut [Node]) -> usize {
    nodes.iter_mut().map(|node| std::mem::take(&mut node.sent)).sum()
}
