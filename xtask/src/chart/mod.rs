//! `cargo xtask chart`.

mod choices;
mod speed;

use anyhow::Result;
use xshell::Shell;

pub fn run(shell: &Shell) -> Result<()> {
    for instructions in ["avx2", "gfni"] {
        let json = shell.read_file(format!("docs/performance-{instructions}.json"))?;
        shell.write_file(format!("docs/performance-{instructions}.svg"), speed::chart(&json)?)?;
    }
    let choices = choices::chart(&shell.read_file("docs/media.json")?)?;
    Ok(shell.write_file("docs/choices.svg", choices)?)
}

/// The opening tag, a white ground, and two lines of heading.
fn begin(height: f64, title: &str, subtitle: &str) -> String {
    let subtitle = subtitle.replace('&', "&amp;").replace('<', "&lt;");
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="710" height="{height}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
<text x="12" y="22" font-size="15" font-weight="bold">{title}</text>
<text x="12" y="42" fill="#555">{subtitle}</text>
"##
    )
}
