//! REGEX and REPLACE.

use std::sync::{Arc, OnceLock};

use spargebra::algebra::Function;

use super::allowance::Allowance;
use super::failure::{Evaluated, Failure, OperandKinds};
use crate::regex::{Regex, Replacement};
use crate::value::{Text, Value};

/// A replacement looks at the clock once in so many matches.
const MATCHES_BETWEEN_CHECKS: usize = 64;

/// Where the pattern of one call comes from.
pub(super) enum PatternSource {
    /// The query states it and its flags. It is compiled for the first row.
    Constant(OnceLock<Arc<Regex>>),
    /// Each row computes it. One that cannot be read is an error for that row alone.
    Computed,
}

impl PatternSource {
    fn regex(&self, pattern: &str, flags: &str, allowance: &mut Allowance) -> Result<Arc<Regex>, Failure> {
        let Self::Constant(compiled) = self else {
            return Regex::shared(pattern, flags)
                .map_err(|_| Failure::because("its regular expression cannot be read"));
        };
        if let Some(regex) = compiled.get() {
            return Ok(Arc::clone(regex));
        }
        let regex = Regex::shared(pattern, flags)?;
        allowance.spend(regex.size())?;
        Ok(Arc::clone(compiled.get_or_init(|| regex)))
    }

    pub(super) fn call<'a>(
        &self,
        function: &Function,
        arguments: &[Value<'a>],
        allowance: &mut Allowance,
    ) -> Evaluated<'a> {
        let unfit = || OperandKinds::of(arguments).unfit_for(function);
        let [Value::Text(searched), others @ ..] = arguments else { return Err(unfit()) };
        let string = |at: usize| match others.get(at) {
            Some(Value::Text(Text { text, language: None })) => Ok(&**text),
            Some(_) => Err(unfit()),
            None => Ok(""),
        };
        if *function == Function::Regex {
            return Ok(self.regex(string(0)?, string(1)?, allowance)?.is_match(&searched.text)?.into());
        }
        let flags = string(2)?;
        let regex = self.regex(string(0)?, flags, allowance)?;
        let replacement = Replacement::parse(string(1)?, regex.groups(), flags).ok_or_else(|| {
            Failure::because(r"in a replacement, a $ needs a group's number, and a \ another \ or a $")
        })?;
        let text = replace(&searched.text, &regex, &replacement, allowance)?;
        Ok(Value::Text(Text { text: text.into(), language: searched.language.clone() }))
    }
}

fn replace(
    text: &str,
    regex: &Regex,
    replacement: &Replacement<'_>,
    allowance: &mut Allowance,
) -> Result<String, Failure> {
    let mut replaced = String::new();
    let mut copied = 0;
    for (count, found) in regex.matches(text)?.enumerate() {
        if count % MATCHES_BETWEEN_CHECKS == 0 {
            allowance.check_time()?;
        }
        let found = found?;
        let Some(whole) = found.get(0) else { continue };
        for piece in std::iter::once(&text[copied..whole.start()]).chain(replacement.pieces(&found)) {
            allowance.spend(piece.len())?;
            replaced.push_str(piece);
        }
        copied = whole.end();
    }
    allowance.spend(text.len() - copied)?;
    Ok(replaced + &text[copied..])
}
