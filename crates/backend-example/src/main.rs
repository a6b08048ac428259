//! Stores an object with each code, loses a file, and prints what the heal reads.
//!
//! It works in a temporary folder, or below a URL such as `s3://bucket/folder` with the `AWS_`
//! settings of the environment. It deletes what it wrote.

use std::{env, sync::Arc};

use anyhow::{Result, ensure};
use object_store::{ObjectStore, ObjectStoreExt, local::LocalFileSystem, path::Path};
use smalld::Code;
use smalld_backend_example::Object;

const OBJECT_LEN: usize = 16 << 20;
const LOST: usize = 0;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let temporary = tempfile::tempdir()?;
    let (store, root): (Box<dyn ObjectStore>, _) = match env::args().nth(1) {
        Some(url) => {
            let settings = env::vars().filter(|(name, _)| name.starts_with("AWS_"));
            object_store::parse_url_opts(&url.parse()?, settings)?
        }
        None => (Box::new(LocalFileSystem::new_with_prefix(&temporary)?), Path::default()),
    };
    let folder = root.join(format!("smalld-example-{:016x}", fastrand::u64(..)));
    let object = Object { store: Arc::from(store), folder };
    let mut body = vec![0; OBJECT_LEN];
    fastrand::fill(&mut body);

    for name in ["backblaze 12+4", "folded 12+4 d=15 alpha=4", "folded 12+4 d=15 alpha=16"] {
        let code = Code::builder(name.parse()?).build()?;
        let layout = object.put(&code, &body[..]).await?;
        let lost = object.path(&code, LOST);
        let stored = object.store.get(&lost).await?.bytes().await?;
        object.store.delete(&lost).await?;
        let degraded = object.get(&layout, OBJECT_LEN as u64, 1000..2_000_000).await?;
        ensure!(degraded == body[1000..2_000_000], "the GET is wrong");

        let read = object.heal(&layout, LOST).await?;
        ensure!(object.store.get(&lost).await?.bytes().await? == stored, "the heal is wrong");
        let bytes: u64 = read.iter().map(|range| range.end - range.start).sum();
        let files = bytes as f64 / stored.len() as f64;
        println!("{name:26} {:3} requests, {bytes:8} bytes, {files:5.2} files' worth", read.len());
        for shard in 0..code.params().total_shards() {
            object.store.delete(&object.path(&code, shard)).await?;
        }
    }
    Ok(())
}
