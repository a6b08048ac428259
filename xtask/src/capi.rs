//! `cargo xtask capi`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use xshell::{Shell, cmd};

const HEADER: &str = "crates/capi/include/smalld.h";

#[derive(Args)]
pub struct Capi {
    /// Only install, under this prefix [default: install under target/capi, and test]
    #[arg(long)]
    prefix: Option<PathBuf>,
    /// Rewrite the header instead of checking it
    #[arg(long)]
    update_header: bool,
}

impl Capi {
    pub fn run(self, shell: &Shell) -> Result<()> {
        ensure!(
            cfg!(target_os = "linux"),
            "this installs for Linux; elsewhere, use `cargo build -p smalld-capi`"
        );
        let header = generate_header(&shell.current_dir().join("crates/capi"))?;
        if self.update_header {
            shell.write_file(HEADER, &header)?;
        }
        ensure!(
            shell.read_file(HEADER)? == header,
            "{HEADER} is stale: run `cargo xtask capi --update-header`"
        );
        let target = crate::target_folder(shell)?;
        let prefix = self.prefix.as_ref().map_or(Ok(target.join("capi")), std::path::absolute)?;
        install(shell, &target.join("release"), &prefix)?;
        if self.prefix.is_none() { test(shell, &prefix) } else { Ok(()) }
    }
}

fn generate_header(folder: &Path) -> Result<String> {
    let config =
        cbindgen::Config::from_file(folder.join("cbindgen.toml")).map_err(anyhow::Error::msg)?;
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(folder.join("src/lib.rs"))
        .generate()?
        .write(&mut header);
    Ok(String::from_utf8(header)?)
}

fn install(shell: &Shell, built: &Path, prefix: &Path) -> Result<()> {
    cmd!(shell, "cargo build --release --package smalld-capi").run()?;
    cmd!(shell, "install -D -m 644 {HEADER} {prefix}/include/smalld.h").run()?;
    cmd!(shell, "install -D -m 644 {built}/libsmalld_capi.a {prefix}/lib/libsmalld.a").run()?;
    cmd!(shell, "install -D {built}/libsmalld_capi.so {prefix}/lib/libsmalld.so.1").run()?;
    cmd!(shell, "ln -sf libsmalld.so.1 {prefix}/lib/libsmalld.so").run()?;
    let id = cmd!(shell, "cargo pkgid --package smalld-capi").read()?;
    let version = id.rsplit(['@', '#']).next().unwrap_or_default();
    let description = shell.read_file("crates/capi/smalld.pc.in")?.replace("@VERSION@", version);
    Ok(shell.write_file(prefix.join("lib/pkgconfig/smalld.pc"), description)?)
}

/// AddressSanitizer watches the C side of the shared library. Valgrind sees into the static one.
fn test(shell: &Shell, prefix: &Path) -> Result<()> {
    crate::require(
        &["cc", "c++", "pkg-config", "valgrind"],
        "apt-get install g++ pkg-config valgrind",
    )?;
    let _search = shell.push_env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig"));
    let compile = |name: &str, flags: String| {
        let (flags, strict) = (
            flags.split_whitespace(),
            ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-g"],
        );
        cmd!(shell, "cc {strict...} crates/capi/examples/repair.c -o {prefix}/{name} {flags...}")
            .run()
    };
    compile(
        "repair-shared",
        cmd!(shell, "pkg-config --cflags --libs smalld").read()? + " -fsanitize=address,undefined",
    )?;
    cmd!(shell, "{prefix}/repair-shared").env("LD_LIBRARY_PATH", prefix.join("lib")).run()?;

    let flags = cmd!(shell, "pkg-config --cflags --libs --static smalld").read()?;
    compile("repair-static", flags.replace("-lsmalld", "-l:libsmalld.a"))?;
    cmd!(shell, "valgrind --quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=definite --show-leak-kinds=definite {prefix}/repair-static").run()?;
    Ok(cmd!(shell, "c++ -x c++ -fsyntax-only -Wall -Werror {HEADER}").run()?)
}
