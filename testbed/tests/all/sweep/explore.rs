use super::{entries::*, server::Server};
use fedsource::dialect::filters::{forms::*, *};
use spargebra::algebra::{Expression, Function};
use std::fmt::Write;
pub(super) async fn run(server: &Server, name: &str) {
    use {TermKind as K, Test::*};
    let tests = tests(server);
    type F = fn(&Condition) -> Option<Expression>;
    let w: (&str, F) = ("as_written", as_written);
    let u: (&str, F) = ("unless_error", unless_error);
    let t: (&str, F) = ("on_text", on_text);
    let s: (&str, F) = ("on_strings", on_strings);
    let n: (&str, F) = ("number_range", number_range);
    let d: (&str, F) = ("date_range", date_range);
    let i: (&str, F) = ("small_int", with_small_integers);
    let all: Vec<(Test, Vec<(&str, F)>)> = vec![
        (Kind, vec![w]),
        (Equals(K::Iri), vec![w, u]),
        (Equals(K::String), vec![w, t]),
        (Equals(K::Tagged), vec![w, t]),
        (Equals(K::Number), vec![w, u, i, n]),
        (Equals(K::Boolean), vec![w]),
        (Equals(K::Date), vec![d]),
        (Orders(K::Number), vec![w, u, i, n]),
        (Orders(K::String), vec![w]),
        (Orders(K::Date), vec![u, d]),
        (SameTerm, vec![w]),
        (OrdersSums, vec![w, u]),
        (TextEquals, vec![w]),
        (TextOrders, vec![t]),
        (TwoTexts, vec![w]),
        (Search, vec![w, t, s]),
        (SearchInCase, vec![w, t]),
        (Regex, vec![("portable", portable_regex), ("exact", exact_regex)]),
        (Length, vec![w]),
        (Language, vec![w, ("small_tag", on_small_tag)]),
        (LanguageRange, vec![w]),
        (Datatype, vec![w]),
        (Year, vec![u, d]),
    ];
    let mut out = String::new();
    for (test, forms) in all {
        for (fname, form) in forms {
            let mut line = format!("{test:?} {fname}:");
            let mut why = String::new();
            for k in 0..4 {
                if k > 1 && !matches!(test, Orders(K::Number) | Kind | Equals(K::Iri) | OrdersSums) {
                    continue;
                }
                if name.contains("VIRT") && matches!(test, SameTerm | OrdersSums | TwoTexts) {
                    continue;
                }
                let entry = FilterEntry::exact(test, &FilterEntry::ANY[k..k + 1], form);
                let trials = try_entry(server, &entry, &tests).await;
                let lost: Vec<_> = trials.iter().filter(|t| !t.lost.is_empty()).collect();
                let extra: Vec<_> = trials.iter().filter(|t| !t.extra.is_empty()).collect();
                let v = if trials.is_empty() {
                    "-".into()
                } else if !lost.is_empty() {
                    format!("L{}/{}", lost.len(), trials.len())
                } else if !extra.is_empty() {
                    "S".into()
                } else {
                    "E".to_owned()
                };
                write!(line, " {v}").unwrap();
                for t in lost.iter().step_by((lost.len() / 3).max(1)).take(4) {
                    writeln!(why, "    {k}L {t}").unwrap();
                }
                if lost.is_empty() {
                    for t in extra.iter().take(1) {
                        writeln!(why, "    {k}S {t}").unwrap();
                    }
                }
            }
            writeln!(out, "{line}\n{why}").unwrap();
        }
    }
    use Function::{IsBlank, IsIri, IsLiteral, LCase, Lang, Str, StrLen, UCase};
    for f in [Str, Lang, Function::Datatype, IsIri, IsBlank, IsLiteral, StrLen, LCase, UCase, Function::Year] {
        let r = try_function(server, &f).await;
        writeln!(out, "FN {f} {} {:?}", r.len(), r.first()).unwrap();
    }
    std::fs::write(format!("/tmp/w/explore.{name}"), out).unwrap();
}
