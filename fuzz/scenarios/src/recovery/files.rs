//! A backend's shard files, made one stripe at a time and without a layout's help.

use std::ops::Range;

use smalld::{Code, Layout, StreamEncoder};

use crate::setup::{AnyCode, Choices, DIRT, Shape, random_bytes};

const FRAME_BYTE: u8 = 0xfe;

pub struct Files {
    pub code: AnyCode,
    pub layout: Layout,
    pub shards: Vec<Vec<u8>>,
    pub files: Vec<Vec<u8>>,
    /// For each shard, where each of its blocks lies in its file, with prefix and suffix.
    pub blocks: Vec<Vec<Range<u64>>>,
}

impl Files {
    pub fn choose(choices: &mut Choices<'_>) -> Self {
        let shape = Shape::quick(choices);
        let code = AnyCode::choose(choices, shape);
        let params = code.code.params();
        let longest = (6000 / params.sub_chunks()).max(2);
        let longest = if choices.one_in(2) { longest } else { longest.min(24) };
        let sub_chunk_len = choices.within(1..=longest);
        let stripe_len = sub_chunk_len * params.sub_chunks();
        let shard_len = stripe_len * choices.within(0..=3) + choices.below(stripe_len);
        let has_short = choices.one_in(3);
        let mut data_len = |_| {
            if has_short && choices.one_in(2) { choices.within(0..=shard_len) } else { shard_len }
        };
        let data_lens: Vec<_> = (0..params.data_shards()).map(&mut data_len).collect();

        let lens: Vec<_> = data_lens.iter().map(|&len| len as u64).collect();
        let layout = Layout::new(&code.code, shard_len as u64, sub_chunk_len).unwrap();
        let layout =
            layout.with_data_lens(&lens).unwrap().with_header(choices.below(9) as u64).unwrap();
        let any_len = choices.within(1..=2 * stripe_len);
        let layout = match choices.among(&[
            Some(sub_chunk_len),
            Some(sub_chunk_len.div_ceil(2)),
            Some(any_len),
            None,
        ]) {
            Some(len) => layout.with_blocks(len, choices.below(5), choices.below(3)).unwrap(),
            None => layout,
        };
        assert_eq!(layout.to_string().parse::<Layout>().unwrap(), layout);

        let seed = choices.below(256);
        let mut shards: Vec<_> = data_lens
            .iter()
            .enumerate()
            .map(|(index, &len)| random_bytes(seed + index, len))
            .collect();
        let parity = parity_by_definition(&code.code, &shards, shard_len, sub_chunk_len);
        assert_encoders_agree(&layout, &shards, &parity, choices);
        shards.extend(parity);
        let (files, blocks) = shards.iter().map(|shard| frame(&layout, shard)).unzip();
        Self { code, layout, shards, files, blocks }
    }

    /// The bytes of the file, which must be whole blocks.
    pub fn read(&self, shard: usize, range: &Range<u64>) -> Vec<u8> {
        let blocks = &self.blocks[shard];
        assert!(
            blocks.binary_search_by_key(&range.start, |block| block.start).is_ok(),
            "{range:?}"
        );
        assert!(blocks.binary_search_by_key(&range.end, |block| block.end).is_ok(), "{range:?}");
        self.files[shard][range.start as usize..range.end as usize].to_vec()
    }
}

fn parity_by_definition(
    code: &Code,
    data: &[Vec<u8>],
    shard_len: usize,
    sub_chunk_len: usize,
) -> Vec<Vec<u8>> {
    let params = code.params();
    let mut parity = vec![Vec::new(); params.parity_shards()];
    let mut start = 0;
    while start < shard_len {
        let sub_chunk_len = sub_chunk_len.min((shard_len - start) / params.sub_chunks());
        let (code, len) = match sub_chunk_len {
            0 => (Code::new(data.len(), parity.len(), data.len()).unwrap(), shard_len - start),
            _ => (code.clone(), sub_chunk_len * params.sub_chunks()),
        };
        let padded = |shard: &Vec<u8>| {
            (start..start + len).map(|at| shard.get(at).copied().unwrap_or(0)).collect()
        };
        let data: Vec<Vec<u8>> = data.iter().map(padded).collect();
        let mut pieces = vec![vec![DIRT; len]; parity.len()];
        code.encode(&data, &mut pieces).unwrap();
        parity.iter_mut().zip(pieces).for_each(|(shard, piece)| shard.extend(piece));
        start += len;
    }
    parity
}

fn assert_encoders_agree(
    layout: &Layout,
    data: &[Vec<u8>],
    parity: &[Vec<u8>],
    choices: &mut Choices<'_>,
) {
    let shard_len = layout.shard_len() as usize;
    let part = |bytes: Range<usize>| -> Vec<_> {
        data.iter()
            .map(|shard| &shard[bytes.start.min(shard.len())..bytes.end.min(shard.len())])
            .collect()
    };
    if !parity.is_empty() {
        let start = layout
            .stripe_at(choices.within(0..=shard_len) as u64)
            .map_or(0, |stripe| stripe.start as usize);
        let mut encoded = vec![vec![DIRT; shard_len - start]; parity.len()];
        layout.encode(start as u64, &part(start..shard_len), &mut encoded).unwrap();
        assert!(
            encoded.iter().zip(parity).all(|(encoded, shard)| *encoded == shard[start..]),
            "{layout}"
        );
    }

    if data.iter().any(|shard| shard.len() == shard_len) {
        let mut encoder = StreamEncoder::new(layout.code(), layout.sub_chunk_len()).unwrap();
        let mut edges: Vec<_> =
            (0..4).map(|_| choices.within(0..=shard_len)).chain([0, shard_len]).collect();
        edges.sort_unstable();
        let mut pieces: Vec<_> =
            edges.windows(2).map(|edge| encoder.push(&part(edge[0]..edge[1])).unwrap()).collect();
        let (streamed, last) = encoder.finish().unwrap();
        pieces.push(last);
        let framed =
            streamed.with_blocks(layout.block_len(), layout.block_prefix(), layout.block_suffix());
        assert_eq!(framed.unwrap().with_header(layout.header_len()).unwrap(), *layout);
        for (index, shard) in parity.iter().enumerate() {
            assert!(pieces.iter().flat_map(|pieces| &pieces[index]).eq(shard), "{layout}");
        }
    }
}

fn frame(layout: &Layout, shard: &[u8]) -> (Vec<u8>, Vec<Range<u64>>) {
    let mut file = vec![FRAME_BYTE; layout.header_len() as usize];
    let mut blocks = Vec::new();
    for block in shard.chunks(layout.block_len()) {
        let start = file.len() as u64;
        file.resize(file.len() + layout.block_prefix(), FRAME_BYTE);
        file.extend(block);
        file.resize(file.len() + layout.block_suffix(), FRAME_BYTE);
        blocks.push(start..file.len() as u64);
    }
    (file, blocks)
}
