//! `cargo xtask files`.

use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use clap::Args;
use xshell::{Shell, cmd};

const GB: u64 = 1_000_000_000;

#[derive(Args)]
pub struct Files {
    /// A RAM disk with 15 GB free
    #[arg(long, default_value = "/dev/shm")]
    folder: PathBuf,
}

impl Files {
    pub fn run(self, shell: &Shell) -> Result<()> {
        crate::require(&["time"], "apt-get install time")?;
        shell.set_var("SMALLD", crate::build_smalld(shell)?);
        let folder = tempfile::tempdir_in(self.folder)?;
        shell.change_dir(folder.path());
        let seconds = |script: &str| -> Result<f64> {
            let start = Instant::now();
            cmd!(shell, "sh -ec {script}").quiet().run()?;
            Ok(start.elapsed().as_secs_f64())
        };

        seconds(&format!(
            "head -c {GB} /dev/urandom > input; \"$SMALLD\" encode input -q -o s; cat s/* > all"
        ))?;
        let mut rounds = Vec::new();
        for _ in 0..9 {
            seconds("rm -rf s copy")?;
            let copy = seconds("cp all copy")?;
            seconds("rm copy")?;
            let encode = seconds("\"$SMALLD\" encode input -q -o s")?;
            rounds.push((encode / copy, encode, copy));
        }
        rounds.sort_by(|a, b| a.0.total_cmp(&b.0));
        let ((low, ..), (ratio, encode, copy), (high, ..)) = (rounds[2], rounds[4], rounds[6]);
        println!(
            "1 GB at 10+4: encode takes {ratio:.2} ({low:.2}-{high:.2}) times as long as cp of its output ({encode:.2} s, {copy:.2} s)"
        );

        seconds("rm -r s all")?;
        let timed = |name: &str| format!("env time -f '  {name:22}%e s  %M KiB' \"$SMALLD\" -q");
        for gigabytes in [1, 10] {
            // A first pass makes the system provide the memory, which is slow in a VM.
            let source = format!("for _ in $(seq {gigabytes}); do cat input; done");
            seconds(&format!("{source} | \"$SMALLD\" -q encode - -o s; rm -r s"))?;
            println!("{gigabytes} GB:");
            seconds(&format!("{source} | {} encode - -o s", timed("encode from a pipe")))?;
            seconds(&format!("rm s/*.00.smalld; {} repair s", timed("repair 1 shard")))?;
            seconds(&format!(
                "rm s/*.0[0-3].smalld; {} decode s -o /dev/null; rm -r s",
                timed("decode, 4 lost")
            ))?;
        }
        Ok(())
    }
}
