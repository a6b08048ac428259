//! The settings and credentials that come from environment variables.

use url::Url;

/// An empty variable counts as unset, and so does one that is not UTF-8.
pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// The variable `OWNER_NAME`, if it can go into a header.
pub(super) fn credential(owner: &str, name: &str) -> Result<Option<String>, String> {
    match variable(&format!("{owner}_{name}")) {
        Some(value) if value.contains(char::is_control) => {
            Err(format!("{owner}_{name} has a line end or another control character in it"))
        }
        value => Ok(value),
    }
}

/// Both of two credentials, or none.
pub(super) fn pair(owner: &str, [a, b]: [&str; 2]) -> Result<Option<[String; 2]>, String> {
    match (credential(owner, a)?, credential(owner, b)?) {
        (Some(a), Some(b)) => Ok(Some([a, b])),
        (None, None) => Ok(None),
        (Some(_), None) => Err(format!("{owner}_{a} is set, but {owner}_{b} is not")),
        (None, Some(_)) => Err(format!("{owner}_{b} is set, but {owner}_{a} is not")),
    }
}

pub(super) fn allow_scheme(url: &Url) -> Result<(), String> {
    let is_yes =
        |value: String| matches!(&*value.to_ascii_lowercase(), "true" | "1" | "yes" | "on");
    match url.scheme() == "https" || variable("AWS_ALLOW_HTTP").is_some_and(is_yes) {
        true => Ok(()),
        false => Err("plain HTTP is not encrypted; set AWS_ALLOW_HTTP=true to allow it".to_owned()),
    }
}
