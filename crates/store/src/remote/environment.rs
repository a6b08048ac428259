//! The settings and credentials that come from environment variables.

use std::collections::BTreeMap;

use url::Url;

/// An empty variable counts as unset, and so does one that is not UTF-8.
pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// All whose names start with `AWS_`, by name.
pub(super) fn aws_variables() -> BTreeMap<String, String> {
    let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    let names = names.filter(|name| name.starts_with("AWS_"));
    names.filter_map(|name| variable(&name).map(|value| (name, value))).collect()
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
