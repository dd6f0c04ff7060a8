//! Reads the `[http]` table and each member's own HTTP settings.

use super::credentials;
use super::value::{ConfigResult, ConfigTable, ConfigValue};
use crate::{Http, HttpBuilder, HttpOptions};

/// The settings that `[http]` makes for all members, and that a member may override.
pub(super) const INHERITED: [&str; 10] = [
    "ca-certificates",
    "max-query-requests",
    "max-query-bytes",
    "timeout",
    "connect-timeout",
    "retries",
    "backoff",
    "max-retry-after",
    "max-response-size",
    "max-term-size",
];
/// The settings that apply to each host when they are in `[http]`, and to one member when they are in
/// its table.
pub(super) const PACING: [&str; 2] = ["max-in-flight", "rate"];
/// The settings that only a member may have, so that no credential is sent to all hosts.
pub(super) const CREDENTIALS: [&str; 10] = [
    "client-certificate",
    "client-key",
    "oauth",
    "aws",
    "user",
    "user-env",
    "password-env",
    "token-env",
    "headers",
    "headers-env",
];
/// The settings that only `[http]` may have.
const SHARED: [&str; 5] = ["user-agent", "contact", "proxy", "proxy-env", "cache"];

/// The connections that members share, and the options that each starts from.
#[derive(Debug, Clone, Default)]
pub(super) struct HttpConfig {
    pub(super) http: Http,
    pub(super) options: HttpOptions,
}

impl HttpConfig {
    pub(super) fn read(value: ConfigValue<'_>) -> ConfigResult<Self> {
        let table = value.table(&[&SHARED[..], &PACING, &INHERITED].concat())?;
        let builder = table.apply(&[&SHARED[..], &PACING].concat(), Http::builder(), |builder, value| {
            // The builder reports errors only in `build`, when their location is no longer known. Each
            // setting is therefore first tried alone.
            set_shared(Http::builder(), value)?.build().map_err(|error| value.error(error))?;
            set_shared(builder, value)
        })?;
        let http = builder.build().map_err(|error| value.error(error))?;
        Ok(Self { http, options: table.apply(&INHERITED, HttpOptions::default(), set_option)? })
    }

    pub(super) fn options_of(&self, member: &ConfigTable<'_>) -> ConfigResult<HttpOptions> {
        let mut options = member.apply(&[&INHERITED[..], &PACING].concat(), self.options.clone(), set_option)?;
        for (key, is_secret) in [("headers", false), ("headers-env", true)] {
            for header in member.get(key).map_or(Ok(Vec::new()), ConfigValue::entries)? {
                // The name is checked first, because the key may be a whole `Name: secret` line, which
                // later messages would quote.
                options.clone().with_header(header.key, "").map_err(|error| header.key_error(error))?;
                let value = if is_secret { header.secret()? } else { header.text()?.to_owned() };
                options = options.with_header(header.key, &value).map_err(|error| header.error(error))?;
            }
        }
        let options = credentials::with_login(options, member)?;
        let options = credentials::with_client_certificate(options, member)?;
        member.apply(&["oauth", "aws"], options, |options, value| {
            credentials::with_provider(options, value, &self.http, &self.options)
        })
    }
}

fn set_shared(builder: HttpBuilder, value: ConfigValue<'_>) -> ConfigResult<HttpBuilder> {
    Ok(match value.key {
        "user-agent" => builder.user_agent(value.trimmed_text()?),
        "contact" => builder.contact(value.trimmed_text()?),
        "proxy" if value.flag() == Ok(false) => builder.no_proxy(),
        "proxy" => builder.proxy(value.trimmed_text()?),
        "proxy-env" => builder.proxy(&value.secret()?),
        "cache" => builder.cache(value.size()?),
        "max-in-flight" => builder.max_in_flight(value.positive_integer()?),
        "rate" => builder.rate(value.number()?),
        _ => return Err(value.misplaced()),
    })
}

fn set_option(options: HttpOptions, value: ConfigValue<'_>) -> ConfigResult<HttpOptions> {
    Ok(match value.key {
        "ca-certificates" => {
            options.with_ca_certificates(&credentials::read(value)?).map_err(|error| value.error(error))?
        }
        "timeout" => options.with_idle_timeout(value.seconds()?),
        "connect-timeout" => options.with_connect_timeout(value.seconds()?),
        "retries" => options.with_retries(value.integer()?),
        "backoff" => options.with_backoff(value.seconds()?),
        "max-retry-after" => options.with_max_retry_after(value.seconds()?),
        "max-response-size" => options.with_max_response_size(value.size()? as u64),
        "max-query-requests" => options.with_max_query_requests(value.positive_integer()? as u64),
        "max-query-bytes" => options.with_max_query_bytes(value.size()? as u64),
        "max-term-size" => options.with_max_term_size(value.size()?),
        "max-in-flight" => options.with_max_in_flight(value.positive_integer()?),
        "rate" => options.with_rate(value.number()?).map_err(|error| value.error(error))?,
        _ => return Err(value.misplaced()),
    })
}
