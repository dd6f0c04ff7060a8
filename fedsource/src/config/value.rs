//! TOML values that know their key and their location in the file.
//!
//! Serde is not used because its messages quote the value that they refuse.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

use fedcore::text::{Position, parse_size};
use toml::Spanned;
use toml::de::DeValue;

use super::error::suggestion;
use super::{ConfigError, ConfigLocation};

pub(super) type ConfigResult<T> = Result<T, ConfigError>;

pub(super) struct ConfigDocument<'a> {
    pub(super) text: &'a str,
    pub(super) path: Option<&'a Path>,
    /// Looks up an environment variable.
    pub(super) environment: &'a dyn Fn(&str) -> Option<String>,
}

impl ConfigDocument<'_> {
    pub(super) fn location(&self, offset: usize) -> ConfigLocation {
        ConfigLocation { path: self.path.map(Path::to_owned), position: Some(Position::of(self.text, offset)) }
    }
}

#[derive(Clone, Copy)]
pub(super) struct ConfigValue<'a> {
    pub(super) key: &'a str,
    key_offset: usize,
    value: &'a Spanned<DeValue<'a>>,
    document: &'a ConfigDocument<'a>,
}

/// A table whose keys are all known.
pub(super) struct ConfigTable<'a>(Vec<ConfigValue<'a>>);

impl<'a> ConfigTable<'a> {
    pub(super) fn get(&self, key: &str) -> Option<ConfigValue<'a>> {
        self.0.iter().find(|value| value.key == key).copied()
    }

    /// The items of a list, or none if the key is left out.
    pub(super) fn list(&self, key: &str) -> Vec<ConfigValue<'a>> {
        self.get(key).map(ConfigValue::items).unwrap_or_default()
    }

    /// Folds the settings with these keys into `start`, in the order of the file.
    pub(super) fn apply<T>(
        &self,
        keys: &[&str],
        start: T,
        set: impl FnMut(T, ConfigValue<'a>) -> ConfigResult<T>,
    ) -> ConfigResult<T> {
        self.0.iter().filter(|value| keys.contains(&value.key)).copied().try_fold(start, set)
    }
}

impl<'a> ConfigValue<'a> {
    pub(super) fn root(value: &'a Spanned<DeValue<'a>>, document: &'a ConfigDocument<'a>) -> Self {
        Self { key: "the file", key_offset: 0, value, document }
    }

    pub(super) fn location(self) -> ConfigLocation {
        self.document.location(self.value.span().start)
    }

    pub(super) fn error(self, message: impl Display) -> ConfigError {
        ConfigError::new(self.location(), message)
    }

    pub(super) fn key_error(self, message: impl Display) -> ConfigError {
        ConfigError::new(self.document.location(self.key_offset), message)
    }

    /// Returns the error for a setting that exists but does not apply to this kind of member.
    pub(super) fn misplaced(self) -> ConfigError {
        self.key_error(format_args!("{} does not apply to this member; check its kind", self.key))
    }

    pub(super) fn must_be(self, what: impl Display) -> ConfigError {
        self.error(format_args!("{} must be {what}", self.key))
    }

    pub(super) fn entries(self) -> ConfigResult<Vec<Self>> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.must_be("a table"))?;
        let entry = |(key, value): (&'a Spanned<toml::de::DeString<'a>>, _)| Self {
            key: key.get_ref(),
            key_offset: key.span().start,
            value,
            ..self
        };
        let mut entries: Vec<Self> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.key_offset);
        Ok(entries)
    }

    pub(super) fn table(self, keys: &[&str]) -> ConfigResult<ConfigTable<'a>> {
        let entries = self.entries()?;
        match entries.iter().find(|entry| !keys.contains(&entry.key)) {
            Some(unknown) => Err(unknown.key_error(format_args!(
                "unknown setting {}; {}",
                unknown.key,
                suggestion(unknown.key, keys)
            ))),
            None => Ok(ConfigTable(entries)),
        }
    }

    /// Returns the items of a list. A single value counts as a list of one.
    pub(super) fn items(self) -> Vec<Self> {
        match self.value.get_ref().as_array() {
            Some(items) => items.iter().map(|value| Self { value, ..self }).collect(),
            None => vec![self],
        }
    }

    pub(super) fn text(self) -> ConfigResult<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.must_be("text in quotes"))
    }

    /// Returns the text without surrounding whitespace. Fails if nothing is left.
    pub(super) fn trimmed_text(self) -> ConfigResult<&'a str> {
        Some(self.text()?.trim()).filter(|word| !word.is_empty()).ok_or_else(|| self.must_be("more than blanks"))
    }

    /// Returns the choice that the value names, in any letter case.
    pub(super) fn choice<T: Copy>(self, choices: &[(&str, T)]) -> ConfigResult<T> {
        let word = self.trimmed_text()?;
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        found.map(|(_, choice)| *choice).ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
            self.error(format_args!("unknown {}; {}", self.key, suggestion(word, &names)))
        })
    }

    /// Resolves a relative path against the folder of the federation file.
    pub(super) fn resolve(self, path: &Path) -> PathBuf {
        self.document.path.and_then(Path::parent).unwrap_or(Path::new("")).join(path)
    }

    /// The value of the environment variable that this names.
    pub(super) fn secret(self) -> ConfigResult<String> {
        let name = self.trimmed_text()?;
        (self.document.environment)(name).filter(|secret| !secret.is_empty()).ok_or_else(|| {
            // Only what looks like a variable's name is quoted. Anything else may be the secret itself,
            // written here by mistake.
            let is_name = name.bytes().all(|byte| byte.is_ascii_uppercase() || byte == b'_');
            let shown = if is_name { name.to_owned() } else { format!("that {} names", self.key) };
            self.error(format_args!("the environment variable {shown} is not set"))
        })
    }

    pub(super) fn flag(self) -> ConfigResult<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.must_be("true or false, without quotes"))
    }

    pub(super) fn integer<T: TryFrom<u64>>(self) -> ConfigResult<T> {
        let integer = self.value.get_ref().as_integer();
        let number = integer.and_then(|integer| u64::from_str_radix(integer.as_str(), integer.radix()).ok());
        number.and_then(|number| number.try_into().ok()).ok_or_else(|| self.must_be("a whole number, without quotes"))
    }

    pub(super) fn positive_integer(self) -> ConfigResult<usize> {
        self.integer().ok().filter(|count| *count > 0).ok_or_else(|| self.must_be("a whole number above 0"))
    }

    pub(super) fn number(self) -> ConfigResult<f64> {
        let float = self.value.get_ref().as_float().and_then(|float| float.as_str().parse().ok());
        let number = float.or_else(|| self.integer::<u32>().ok().map(f64::from));
        number.filter(|number| number.is_finite() && *number > 0.0).ok_or_else(|| self.must_be("a number above 0"))
    }

    pub(super) fn seconds(self) -> ConfigResult<Duration> {
        let duration = self.number().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        duration.ok_or_else(|| self.must_be("a number of seconds above 0, without quotes"))
    }

    pub(super) fn size(self) -> ConfigResult<usize> {
        let bytes = self.positive_integer().ok().or_else(|| parse_size(self.text().ok()?));
        bytes.ok_or_else(|| self.must_be("a number of bytes, or a size such as \"64M\""))
    }
}
