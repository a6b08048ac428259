//! The settings and credentials that come from the caller, or else from the environment.

use url::Url;

use super::address::Address;
use crate::storage::network::{Credentials, Network};

/// An empty variable counts as unset, and so does one that is not UTF-8.
pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// The caller's credentials, or else those in the variables with these `names` after `default_`.
/// A URL's own `credentials=` replaces both. The last name is optional.
pub(super) fn credentials(
    address: &Address,
    network: &Network,
    default: Option<&str>,
    names: [&str; 3],
) -> Result<Option<Credentials>, String> {
    let (source, found) = match (&address.credentials, &network.credentials) {
        (None, Some(given)) => ("the credentials".to_owned(), given.clone()),
        (owner, _) => {
            let Some(owner) = owner.as_deref().or(default) else { return Ok(None) };
            let [id, secret, token] = names.map(|name| format!("{owner}_{name}"));
            let found = match (variable(&id), variable(&secret)) {
                (Some(id), Some(secret)) => Credentials { id, secret, token: variable(&token) },
                (None, None) if network.instance_credentials && address.credentials.is_none() => {
                    return Ok(None);
                }
                (None, None) => {
                    return Err(format!("there are no credentials; set {id} and {secret}"));
                }
                (Some(_), None) => return Err(format!("{id} is set, but {secret} is not")),
                (None, Some(_)) => return Err(format!("{secret} is set, but {id} is not")),
            };
            (format!("the variables {owner}_*"), found)
        }
    };
    // They go into headers.
    let has_control = |value: &String| value.contains(char::is_control);
    match [&found.id, &found.secret].into_iter().any(has_control)
        || found.token.iter().any(has_control)
    {
        true => Err(format!("{source} have a line end or another control character in them")),
        false => Ok(Some(found)),
    }
}

pub(super) fn allow_scheme(url: &Url, network: &Network) -> Result<(), String> {
    let is_yes =
        |value: String| matches!(&*value.to_ascii_lowercase(), "true" | "1" | "yes" | "on");
    match url.scheme() == "https"
        || network.allow_http
        || variable("AWS_ALLOW_HTTP").is_some_and(is_yes)
    {
        true => Ok(()),
        false => Err("plain HTTP is not encrypted; set AWS_ALLOW_HTTP=true to allow it".to_owned()),
    }
}
