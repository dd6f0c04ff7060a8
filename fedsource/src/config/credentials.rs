//! Reads the settings by which a member's server learns who is asking.

use super::value::{ConfigResult, ConfigTable, ConfigValue};
use crate::{Http, HttpOptions};

pub(super) fn with_login(options: HttpOptions, member: &ConfigTable<'_>) -> ConfigResult<HttpOptions> {
    let user = match (member.get("user"), member.get("user-env")) {
        (Some(_), Some(user_env)) => return Err(user_env.key_error("give user or user-env, not both")),
        (Some(user), None) => Some(user.trimmed_text()?.to_owned()),
        (None, user) => user.map(ConfigValue::secret).transpose()?,
    };
    match (user, member.get("password-env"), member.get("token-env")) {
        (None, None, None) => Ok(options),
        (None, None, Some(token)) => options.with_bearer_token(&token.secret()?).map_err(|error| token.error(error)),
        (.., Some(token)) => Err(token.key_error("give a user and password or a token, not both")),
        (None, Some(password), None) => Err(password.key_error("password-env needs user or user-env")),
        (Some(user), password, None) => {
            Ok(options.with_basic_auth(&user, &password.map(ConfigValue::secret).transpose()?.unwrap_or_default()))
        }
    }
}

pub(super) fn with_client_certificate(options: HttpOptions, member: &ConfigTable<'_>) -> ConfigResult<HttpOptions> {
    match (member.get("client-certificate"), member.get("client-key")) {
        (None, None) => Ok(options),
        (None, Some(key)) => Err(key.key_error("client-key needs client-certificate")),
        (Some(certificate), key) => {
            let pem = [read(certificate)?, key.map(read).transpose()?.unwrap_or_default()].join(&b'\n');
            options.with_client_certificate(&pem).map_err(|error| certificate.error(error))
        }
    }
}

/// Reads the file that a setting names.
pub(super) fn read(value: ConfigValue<'_>) -> ConfigResult<Vec<u8>> {
    // The path is not quoted, since the key itself in its place is a likely mistake.
    let path = value.resolve(value.trimmed_text()?.as_ref());
    std::fs::read(path).map_err(|error| value.error(format_args!("cannot read the file: {error}")))
}

/// Adds the credentials of a `[member.oauth]` or `[member.aws]` table.
#[cfg_attr(not(feature = "oauth"), expect(unused_variables, reason = "only OAuth sends requests of its own"))]
pub(super) fn with_provider(
    options: HttpOptions,
    value: ConfigValue<'_>,
    http: &Http,
    shared: &HttpOptions,
) -> ConfigResult<HttpOptions> {
    match value.key {
        #[cfg(feature = "oauth")]
        "oauth" => Ok(options.with_credentials(oauth(value)?.with_http(http.clone()).with_options(shared.clone()))),
        #[cfg(feature = "sigv4")]
        "aws" => Ok(options.with_credentials(aws(value)?)),
        key => {
            Err(value
                .key_error(format_args!("this program was built without the feature {}", key.replace("aws", "sigv4"))))
        }
    }
}

#[cfg(feature = "oauth")]
fn oauth(value: ConfigValue<'_>) -> ConfigResult<crate::OAuthClient> {
    let table = value.table(&["token-url", "client-id", "client-secret-env", "scope"])?;
    let required = |key| table.get(key).ok_or_else(|| value.error(format_args!("oauth needs {key}")));
    let (url, secret) = (required("token-url")?, required("client-secret-env")?.secret()?);
    let client = crate::OAuthClient::new(url.trimmed_text()?, required("client-id")?.trimmed_text()?, &secret);
    table.apply(&["scope"], client.map_err(|error| url.error(error))?, |client, scope| {
        Ok(client.with_scope(scope.trimmed_text()?))
    })
}

#[cfg(feature = "sigv4")]
fn aws(value: ConfigValue<'_>) -> ConfigResult<crate::AwsSigV4> {
    let table = value.table(&["region", "service", "key-id-env", "secret-env", "session-token-env"])?;
    let required = |key| table.get(key).ok_or_else(|| value.error(format_args!("aws needs {key}")));
    let (id, secret) = (required("key-id-env")?.secret()?, required("secret-env")?.secret()?);
    let token = table.get("session-token-env").map(ConfigValue::secret).transpose()?;
    let keys = aws_credential_types::Credentials::new(id, secret, token, None, "federation file");
    let region = required("region")?.trimmed_text()?;
    Ok(match table.get("service") {
        Some(service) => crate::AwsSigV4::new(service.trimmed_text()?, region, keys),
        None => crate::AwsSigV4::neptune(region, keys),
    })
}
