//! When two IRIs name one thing.

use fedexec::SameAs;
use fedsource::config::{FederationConfig, SameAsConfig};

use super::units;
use crate::outcome::{Failure, Outcome};

#[derive(clap::Args)]
#[command(next_help_heading = "Identity")]
pub(super) struct SameAsArgs {
    /// Treat IRIs that owl:sameAs links connect as one; each option below implies this
    #[arg(long)]
    same_as: bool,
    /// Follow links with this predicate, in place of owl:sameAs; may be repeated
    #[arg(long, value_name = "IRI")]
    same_as_predicate: Vec<String>,
    /// Follow only the links of the member with this name; may be repeated
    #[arg(long, value_name = "MEMBER")]
    same_as_trust: Vec<String>,
    /// Show a thing by its name in this namespace; may be repeated, the best first
    #[arg(long, value_name = "NAMESPACE")]
    same_as_prefer: Vec<String>,
    /// Treat IRIs that differ only in these starts as one, as in http://,https://; may be repeated
    #[arg(long, value_name = "PREFIX,PREFIX")]
    same_as_prefixes: Vec<String>,
    /// Fail if one thing has more names [default: 1000]
    #[arg(long, value_name = "NAMES", value_parser = units::count)]
    same_as_max: Option<usize>,
}

impl SameAsArgs {
    /// The settings of the federation file, with each replaced that an option gives.
    pub(super) fn settings(&self, config: &FederationConfig) -> Outcome<Option<SameAs>> {
        let mut settings = config.same_as().cloned().or_else(|| self.same_as.then(SameAsConfig::default));
        if !self.same_as_predicate.is_empty() {
            let parser = config.parser();
            let predicate = |text: &String| {
                let cause = format!("--same-as-predicate: {text:?} is neither an IRI nor a name with a known prefix");
                SameAsConfig::predicate(text, &parser).ok_or(Failure::Input(cause))
            };
            let predicates = self.same_as_predicate.iter().map(predicate).collect::<Outcome<_>>()?;
            settings.get_or_insert_default().predicates = Some(predicates);
        }
        if !self.same_as_trust.is_empty() {
            settings.get_or_insert_default().trusted_members = Some(self.same_as_trust.clone());
        }
        if !self.same_as_prefer.is_empty() {
            settings.get_or_insert_default().preferred_namespaces.clone_from(&self.same_as_prefer);
        }
        if !self.same_as_prefixes.is_empty() {
            let rule = |list: &String| list.split(',').map(|prefix| prefix.trim().to_owned()).collect();
            settings.get_or_insert_default().equal_prefixes = self.same_as_prefixes.iter().map(rule).collect();
        }
        if self.same_as_max.is_some() {
            settings.get_or_insert_default().max_class_size = self.same_as_max;
        }
        Ok(settings.as_ref().map(SameAs::from))
    }
}
