//! `cargo xtask capi`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use xshell::{Shell, cmd};

const HEADER: &str = "crates/capi/include/smalld.h";
const EXAMPLES: &str = "crates/capi/examples";

/// Every package of the workspace has the same version.
const VERSION_MACROS: &str = concat!(
    "\n// The version of this header. `smalld_version` gives that of the library which is loaded.",
    concat!("\n#define SMALLD_VERSION \"", env!("CARGO_PKG_VERSION"), "\""),
    concat!("\n#define SMALLD_VERSION_MAJOR ", env!("CARGO_PKG_VERSION_MAJOR")),
    concat!("\n#define SMALLD_VERSION_MINOR ", env!("CARGO_PKG_VERSION_MINOR")),
    concat!("\n#define SMALLD_VERSION_PATCH ", env!("CARGO_PKG_VERSION_PATCH")),
);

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
        if self.prefix.is_none() {
            let _search = shell.push_env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig"));
            let _load = shell.push_env("LD_LIBRARY_PATH", prefix.join("lib"));
            test_c(shell, &prefix)?;
            test_go(shell)?;
        }
        Ok(())
    }
}

fn generate_header(folder: &Path) -> Result<String> {
    let mut config =
        cbindgen::Config::from_file(folder.join("cbindgen.toml")).map_err(anyhow::Error::msg)?;
    config.after_includes = Some(VERSION_MACROS.into());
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
    let version = env!("CARGO_PKG_VERSION");
    let description = shell.read_file("crates/capi/smalld.pc.in")?.replace("@VERSION@", version);
    Ok(shell.write_file(prefix.join("lib/pkgconfig/smalld.pc"), description)?)
}

/// AddressSanitizer watches the C side of the shared library. Valgrind sees into the static one.
fn test_c(shell: &Shell, prefix: &Path) -> Result<()> {
    crate::require(
        &["cc", "c++", "pkg-config", "valgrind"],
        "apt-get install g++ pkg-config valgrind",
    )?;
    let shared =
        cmd!(shell, "pkg-config --cflags --libs smalld").read()? + " -fsanitize=address,undefined";
    let linked_in = cmd!(shell, "pkg-config --cflags --libs --static smalld").read()?;
    let linked_in = linked_in.replace("-lsmalld", "-l:libsmalld.a");

    for example in ["heal", "repair", "scrub"] {
        let program = &prefix.join(example);
        let compile = |flags: &str| {
            let strict = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-g"];
            cmd!(shell, "cc {strict...} {EXAMPLES}/{example}.c -o {program}")
                .args(flags.split_whitespace())
                .run()
        };
        compile(&shared)?;
        cmd!(shell, "{program}").run()?;
        compile(&linked_in)?;
        let leaks =
            ["--leak-check=full", "--errors-for-leak-kinds=definite", "--show-leak-kinds=definite"];
        cmd!(shell, "valgrind --quiet --error-exitcode=1 {leaks...} {program}").run()?;
    }
    Ok(cmd!(shell, "c++ -x c++ -fsyntax-only -Wall -Werror {HEADER}").run()?)
}

/// With Debian's copy of klauspost's library, so that nothing is downloaded.
fn test_go(shell: &Shell) -> Result<()> {
    let install = "apt-get install golang-go golang-github-klauspost-reedsolomon-dev";
    crate::require(&["go", "gofmt"], install)?;
    let _inside = shell.push_dir(format!("{EXAMPLES}/go"));
    let _no_modules = shell.push_env("GO111MODULE", "off");
    let _debian = shell.push_env("GOPATH", "/usr/share/gocode");
    // Go's own cache would not notice a change to the header.
    let cache = shell.create_temp_dir()?;
    let _cache = shell.push_env("GOCACHE", cache.path());

    let changes = cmd!(shell, "gofmt -d .").read()?;
    ensure!(changes.is_empty(), "gofmt would change the example:\n{changes}");
    cmd!(shell, "go vet .").run()?;
    Ok(cmd!(shell, "go run .").run()?)
}
