//! The example against files that reed-solomon-erasure has written, as RustFS's are.

use std::sync::Arc;

use object_store::{ObjectStoreExt, memory::InMemory};
use reed_solomon_erasure::galois_8::ReedSolomon;
use smalld::{Code, Layout};
use smalld_backend_example::Object;

const MIB: usize = 1 << 20;
const FOLDED: &str = "folded 12+4 d=15 alpha=4";

fn code(name: &str) -> Code {
    Code::builder(name.parse().unwrap()).build().unwrap()
}

fn object() -> Object {
    Object { store: Arc::new(InMemory::new()), folder: "object".into() }
}

fn body(len: usize) -> Vec<u8> {
    let mut body = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut body);
    body
}

fn rustfs_files(body: &[u8]) -> Vec<Vec<u8>> {
    let codec = ReedSolomon::new(12, 4).unwrap();
    let mut files = vec![Vec::new(); 16];
    for row in body.chunks(MIB) {
        let block_len = row.len().div_ceil(12);
        let mut row = row.to_vec();
        row.resize(16 * block_len, 0);
        let mut blocks: Vec<_> = row.chunks_mut(block_len).collect();
        codec.encode(&mut blocks).unwrap();
        for (file, block) in files.iter_mut().zip(blocks) {
            file.extend(blake3::hash(block).as_bytes());
            file.extend_from_slice(block);
        }
    }
    files
}

async fn files(object: &Object, code: &Code) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for shard in 0..16 {
        let file = object.store.get(&object.path(code, shard)).await.unwrap();
        files.push(file.bytes().await.unwrap().to_vec());
    }
    files
}

#[tokio::test]
async fn the_data_files_are_those_of_reed_solomon_erasure() {
    for len in [0, 1, MIB, 4 * MIB + 12_345] {
        let (object, body) = (object(), body(len));
        let expected = rustfs_files(&body);
        for (code, same_files) in [(code("backblaze 12+4"), 16), (code(FOLDED), 12)] {
            object.put(&code, &body[..]).await.unwrap();
            let files = files(&object, &code).await;
            assert!(files[..same_files] == expected[..same_files], "{code}, {len} bytes");
            assert!(files.iter().all(|file| file.len() == expected[0].len()));
        }
    }
}

#[tokio::test]
async fn an_old_object_is_upgraded_by_writing_only_parity() {
    let (old, fresh, body) = (object(), object(), body(4 * MIB + 777));
    let (old_code, new_code) = (code("backblaze 12+4"), code(FOLDED));
    let old_files = rustfs_files(&body);
    for (shard, file) in old_files.iter().enumerate() {
        old.store.put(&old.path(&old_code, shard), file.clone().into()).await.unwrap();
    }

    let shard_len = 4 * 87_382 + 777_u64.div_ceil(12);
    let layout = Layout::new(&new_code, shard_len, 87_382).unwrap();
    let layout = layout.with_blocks(87_382, 32, 0).unwrap();
    for parity in 12..16 {
        old.heal(&layout, parity).await.unwrap();
    }

    assert_eq!(fresh.put(&new_code, &body[..]).await.unwrap(), layout);
    assert!(files(&old, &new_code).await == files(&fresh, &new_code).await);
    assert!(files(&old, &old_code).await == old_files);
}

#[tokio::test]
async fn a_get_and_a_heal_go_around_lost_short_and_damaged_files() {
    let (object, body, code) = (object(), body(5 * MIB + 99), code(FOLDED));
    let layout = object.put(&code, &body[..]).await.unwrap();
    let stored = files(&object, &code).await;
    let mut damaged = stored[2].clone();
    damaged[100] ^= 1;
    object.store.delete(&object.path(&code, 0)).await.unwrap();
    for (shard, file) in [(1, stored[1][..1000].to_vec()), (2, damaged)] {
        object.store.put(&object.path(&code, shard), file.into()).await.unwrap();
    }

    for range in [0..body.len(), 5..5, MIB - 3..MIB + 3, body.len() - 50..body.len()] {
        let wanted = range.start as u64..range.end as u64;
        let got = object.get(&layout, body.len() as u64, wanted).await.unwrap();
        assert!(got == body[range]);
    }
    for shard in 0..3 {
        object.heal(&layout, shard).await.unwrap();
    }
    assert!(files(&object, &code).await == stored);
}
