//! A member's URL, with its credentials kept apart.

use fedcore::{SourceError, SourceErrorKind};
use percent_encoding::percent_decode_str;
use url::Url;

/// A query parameter of a member's URL counts as a credential if its name contains one of these words.
const SECRET_NAMES: [&str; 8] = ["key", "token", "secret", "passw", "pwd", "auth", "signature", "credential"];

#[derive(Clone)]
pub(super) struct MemberUrl {
    /// The URL without its credentials.
    pub(super) url: Url,
    /// The user name and the password.
    pub(super) login: Option<(Vec<u8>, Vec<u8>)>,
    /// The secret parameters as they were written, such as `apikey=x`.
    secret_parameters: Vec<String>,
}

impl MemberUrl {
    /// Parses a member's URL. The errors do not quote the text, because it may contain a password.
    pub(super) fn parse(text: &str) -> Result<Self, SourceError> {
        let invalid = |cause: &dyn std::fmt::Display| {
            SourceError::new(SourceErrorKind::Invalid, format!("the URL is not valid: {cause}"))
        };
        let url = Url::parse(text).map_err(|error| invalid(&error))?;
        if !is_http(&url) {
            return Err(invalid(&"it must start with http:// or https://"));
        }
        let decode = |text: &str| percent_decode_str(text).collect();
        let has_login = !url.username().is_empty() || url.password().is_some();
        let login = has_login.then(|| (decode(url.username()), decode(url.password().unwrap_or_default())));
        let secret_parameters =
            parameters(&url).filter(|parameter| is_secret(name(parameter))).map(str::to_owned).collect();
        let mut address = Self { url, login, secret_parameters };
        address.url = address.without_credentials(address.url.clone());
        Ok(address)
    }

    /// Removes the credentials from a URL, so that it may be shown or sent to another origin.
    pub(super) fn without_credentials(&self, mut url: Url) -> Url {
        // These fail only for URLs that have no such parts.
        _ = (url.set_username(""), url.set_password(None));
        url.set_fragment(None);
        let is_key = |parameter: &str| self.secret_parameters.iter().any(|key| name(key) == name(parameter));
        if parameters(&url).any(is_key) {
            let rest = parameters(&url).filter(|parameter| !is_key(parameter)).map(str::to_owned).collect();
            set_parameters(&mut url, rest);
        }
        url
    }

    /// Adds the secret parameters to a URL of the member's own origin. They come first, because some
    /// servers truncate long URLs.
    pub(super) fn with_secret_parameters(&self, mut url: Url) -> Url {
        if !self.secret_parameters.is_empty() {
            let all = self.secret_parameters.iter().cloned().chain(parameters(&url).map(str::to_owned)).collect();
            set_parameters(&mut url, all);
        }
        url
    }

    /// Returns the values of the secret parameters, both as written and decoded.
    pub(super) fn secrets(&self) -> impl Iterator<Item = String> {
        let values = self.secret_parameters.iter().filter_map(|key| Some(key.split_once('=')?.1));
        values.flat_map(|value| [value.to_owned(), percent_decode_str(value).decode_utf8_lossy().into_owned()])
    }
}

pub(super) fn is_http(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

/// The `name=value` parts of the query string, still encoded.
pub(super) fn parameters(url: &Url) -> impl Iterator<Item = &str> {
    url.query().unwrap_or_default().split('&').filter(|parameter| !parameter.is_empty())
}

pub(super) fn set_parameters(url: &mut Url, parameters: Vec<String>) {
    url.set_query(Some(parameters.join("&").as_str()).filter(|query| !query.is_empty()));
}

pub(super) fn name(parameter: &str) -> &str {
    parameter.split_once('=').map_or(parameter, |(name, _)| name)
}

fn is_secret(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    matches!(name.as_str(), "pass" | "sig" | "jwt") || SECRET_NAMES.iter().any(|part| name.contains(part))
}
