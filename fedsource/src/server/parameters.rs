//! The parameters of a URL or a form.

use super::error_response::ErrorResponse;

#[derive(Debug, Default)]
pub(super) struct RequestParameters(Vec<(String, String)>);

impl RequestParameters {
    pub(super) fn of_url(uri: &axum::http::Uri) -> Result<Self, ErrorResponse> {
        let mut parameters = Self::default();
        parameters.add_form(uri.query().unwrap_or_default().as_bytes())?;
        Ok(parameters)
    }

    /// Adds the parameters of a URL-encoded form. Text that is not UTF-8 is refused, because a wrong
    /// guess at its encoding would silently match nothing.
    pub(super) fn add_form(&mut self, form: &[u8]) -> Result<(), ErrorResponse> {
        for pair in form.split(|byte| *byte == b'&') {
            let mut parts = pair.splitn(2, |byte| *byte == b'=');
            let mut next = || decode(parts.next().unwrap_or_default());
            self.0.push((next()?, next()?));
        }
        Ok(())
    }

    pub(super) fn add(&mut self, name: &str, value: String) {
        self.0.push((name.to_owned(), value));
    }

    pub(super) fn all(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub(super) fn one(&self, name: &'static str) -> Result<Option<&str>, ErrorResponse> {
        let mut values = self.all(name);
        match (values.next(), values.next()) {
            (first, None) => Ok(first),
            _ => Err(ErrorResponse::bad_request(format!("the parameter {name} is given more than once"))),
        }
    }
}

fn decode(encoded: &[u8]) -> Result<String, ErrorResponse> {
    let spaced: Vec<u8> = encoded.iter().map(|byte| if *byte == b'+' { b' ' } else { *byte }).collect();
    let text = percent_encoding::percent_decode(&spaced).decode_utf8();
    text.map(Into::into).map_err(|_| ErrorResponse::bad_request("a parameter is not UTF-8"))
}
