//! The conditions that a filter is made of, sorted by function and kind of term.

use fedcore::algebra::{equal, not, subexpressions};
use fedcore::value::{MomentKind, Typed, Value};
use oxrdf::{Literal, Variable};
use spargebra::algebra::{Expression, Function};

/// The kind of the constants that a variable is compared with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum TermKind {
    /// IRIs.
    Iri,
    /// Strings without a language tag.
    String,
    /// Strings with one.
    Tagged,
    /// Numbers.
    Number,
    /// Booleans.
    Boolean,
    /// Years, months, dates and date-times.
    Date,
}

/// What a condition asks. Below, `text` is `?x` or `STR(?x)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Test {
    /// `isIRI(?x)`, `isBlank(?x)`, `isLiteral(?x)` and `BOUND(?x)`.
    Kind,
    /// `?x = constant` and `?x IN (constants)`.
    Equals(TermKind),
    /// `?x < constant`, and the other three comparisons.
    Orders(TermKind),
    /// `sameTerm(?x, ?y)`.
    SameTerm,
    /// `?x < ?y + 5`, and other comparisons of sums and differences.
    OrdersSums,
    /// `STR(?x) = "constant"`, or `IN`.
    TextEquals,
    /// `STR(?x) < "constant"`.
    TextOrders,
    /// `STR(?x) = STR(?y)` and `STR(?x) < STR(?y)`.
    TwoTexts,
    /// `CONTAINS`, `STRSTARTS` and `STRENDS` of `text` and a constant.
    Search,
    /// The same three, and `=`, of `LCASE(text)` or `UCASE(text)`.
    SearchInCase,
    /// `REGEX` of `text` with a constant pattern.
    Regex,
    /// `STRLEN(text)`, compared with an integer.
    Length,
    /// `LANG(?x) = "constant"`, or `IN`.
    Language,
    /// `LANGMATCHES(LANG(?x), "constant")`.
    LanguageRange,
    /// `DATATYPE(?x) = constant`, or `IN`.
    Datatype,
    /// `YEAR(?x)`, compared with an integer.
    Year,
}

/// The outcomes of a test for which a row is kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Wanted {
    /// As in `FILTER(test)`.
    True,
    /// As in `FILTER(!test)`.
    False,
    /// As in `FILTER(COALESCE(test, true))`.
    TrueOrError,
    /// As in `FILTER(COALESCE(!test, true))`.
    FalseOrError,
}

impl Wanted {
    pub(super) fn new(truth: bool, keeps_errors: bool) -> Self {
        match (truth, keeps_errors) {
            (true, false) => Self::True,
            (false, false) => Self::False,
            (true, true) => Self::TrueOrError,
            (false, true) => Self::FalseOrError,
        }
    }

    /// Whether the rows are kept in which the test is true, and not those in which it is false.
    pub fn truth(self) -> bool {
        matches!(self, Self::True | Self::TrueOrError)
    }

    /// Whether the rows are kept in which the test is an error.
    pub fn keeps_errors(self) -> bool {
        matches!(self, Self::TrueOrError | Self::FalseOrError)
    }

    /// The filter that keeps the rows in which a test has these outcomes.
    pub fn of(self, test: Expression) -> Expression {
        let kept = if self.truth() { test } else { not(test) };
        if self.keeps_errors() { Expression::Coalesce(vec![kept, Literal::from(true).into()]) } else { kept }
    }
}

/// What a [`Condition`] says of its subject and its operands.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// The subject equals one of the operands.
    Among,
    /// `sameTerm`.
    SameTerm,
    /// `<`.
    Less,
    /// `<=`.
    LessOrEqual,
    /// `>`.
    Greater,
    /// `>=`.
    GreaterOrEqual,
    /// `BOUND`.
    Bound,
    /// This function holds for the subject and the operands.
    Call(Function),
}

/// A part of a filter that has no `&&`, `||` or `!`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Condition {
    /// What it asks.
    pub test: Test,
    /// The outcomes for which a row is kept.
    pub wanted: Wanted,
    /// The first variable that it reads.
    pub variable: Variable,
    /// That variable, or a function of it.
    pub subject: Expression,
    /// What is said of the subject.
    pub relation: Relation,
    /// What the subject is compared with.
    pub operands: Vec<Expression>,
}

impl Condition {
    /// `None` if the expression is none of the [tests](Test).
    pub fn of(expression: &Expression, wanted: Wanted) -> Option<Self> {
        let (subject, mut relation, operands) = parts(expression)?;
        let variable = subexpressions(&subject).find_map(as_variable)?.clone();
        // For an IRI or a string, `=` is true just when `sameTerm` is, but it may be an error where that is false.
        let means_equal = match constant_kind(&operands) {
            Some(TermKind::Iri) => true,
            Some(TermKind::String | TermKind::Tagged) => wanted == Wanted::True,
            _ => false,
        };
        if relation == Relation::SameTerm && means_equal {
            relation = Relation::Among;
        }
        let test = classify(&subject, &relation, &operands)?;
        Some(Self { test, wanted, variable, subject, relation, operands })
    }

    /// The filter that says the same of another subject and other operands.
    pub fn with(&self, subject: Expression, operands: Vec<Expression>) -> Expression {
        self.wanted.of(self.test_of(subject, operands))
    }

    /// The same without regard to the [wanted](Self::wanted) outcomes.
    pub fn test_of(&self, subject: Expression, mut operands: Vec<Expression>) -> Expression {
        let binary = match &self.relation {
            Relation::Bound => return Expression::Bound(self.variable.clone()),
            Relation::Call(function) => {
                return Expression::FunctionCall(function.clone(), [vec![subject], operands].concat());
            }
            Relation::Among if operands.len() == 1 => return equal(subject, operands.remove(0)),
            Relation::Among => return Expression::In(Box::new(subject), operands),
            Relation::SameTerm => Expression::SameTerm,
            Relation::Less => Expression::Less,
            Relation::LessOrEqual => Expression::LessOrEqual,
            Relation::Greater => Expression::Greater,
            Relation::GreaterOrEqual => Expression::GreaterOrEqual,
        };
        binary(Box::new(subject), Box::new(operands.pop().unwrap_or(Expression::Coalesce(Vec::new()))))
    }

    /// The operands that are literals.
    pub fn literals(&self) -> impl Iterator<Item = &Literal> {
        self.operands
            .iter()
            .filter_map(|operand| if let Expression::Literal(literal) = operand { Some(literal) } else { None })
    }
}

/// The subject, the relation and the operands. A constant on the left changes sides.
fn parts(expression: &Expression) -> Option<(Expression, Relation, Vec<Expression>)> {
    use Relation::*;
    let (left, right, relation, mirrored) = match expression {
        Expression::Bound(variable) => return Some((variable.clone().into(), Bound, Vec::new())),
        Expression::In(subject, listed) => return Some(((**subject).clone(), Among, listed.clone())),
        Expression::FunctionCall(function, arguments) => {
            let (subject, operands) = arguments.split_first()?;
            return Some((subject.clone(), Call(function.clone()), operands.to_vec()));
        }
        Expression::Equal(a, b) => (a, b, Among, Among),
        Expression::SameTerm(a, b) => (a, b, SameTerm, SameTerm),
        Expression::Less(a, b) => (a, b, Less, Greater),
        Expression::LessOrEqual(a, b) => (a, b, LessOrEqual, GreaterOrEqual),
        Expression::Greater(a, b) => (a, b, Greater, Less),
        Expression::GreaterOrEqual(a, b) => (a, b, GreaterOrEqual, LessOrEqual),
        _ => return None,
    };
    let (subject, relation, operand) =
        if kind(left).is_some() { (right, mirrored, left) } else { (left, relation, right) };
    Some(((**subject).clone(), relation, vec![(**operand).clone()]))
}

fn classify(subject: &Expression, relation: &Relation, operands: &[Expression]) -> Option<Test> {
    use Function::*;
    use Relation::{Among, Bound, Call, SameTerm};
    let constants = constant_kind(operands);
    let is_of_variable =
        |function: Function, value: &Expression| argument_of(&function, value).and_then(as_variable).is_some();
    let is_text = |value: &Expression| as_variable(value).is_some() || is_of_variable(Str, value);
    let is_in_case = [LCase, UCase].iter().any(|case| argument_of(case, subject).is_some_and(is_text));
    let is_order = !matches!(relation, Among | Bound | Call(_) | SameTerm);
    let is_comparison = is_order || *relation == Among;
    let is_bare = as_variable(subject).is_some();
    let has_strings = constants == Some(TermKind::String);
    let has_integer =
        matches!(operands, [Expression::Literal(literal)] if literal.datatype() == oxrdf::vocab::xsd::INTEGER);
    Some(match (relation, operands) {
        (Bound | Call(IsIri | IsBlank | IsLiteral), []) if is_bare => Test::Kind,
        (SameTerm, [Expression::Variable(_)]) if is_bare => Test::SameTerm,
        (Call(Contains | StrStarts | StrEnds), [_]) if has_strings && is_text(subject) => Test::Search,
        (Call(Contains | StrStarts | StrEnds) | Among, [_]) if has_strings && is_in_case => Test::SearchInCase,
        (Call(Regex), _) if has_strings && is_text(subject) => Test::Regex,
        (Call(LangMatches), [_]) if has_strings && is_of_variable(Lang, subject) => Test::LanguageRange,
        (Among, _) if is_bare => Test::Equals(constants?),
        (Among, _) if has_strings && is_of_variable(Str, subject) => Test::TextEquals,
        (Among, _) if has_strings && is_of_variable(Lang, subject) => Test::Language,
        (Among, _) if constants == Some(TermKind::Iri) && is_of_variable(Datatype, subject) => Test::Datatype,
        _ if is_order && is_bare && constants.is_some() => Test::Orders(constants?),
        _ if is_order && has_strings && is_of_variable(Str, subject) => Test::TextOrders,
        (_, [other]) if is_order && is_sum(subject) && is_sum(other) => Test::OrdersSums,
        (_, [other]) if is_comparison && is_of_variable(Str, subject) && is_of_variable(Str, other) => Test::TwoTexts,
        _ if is_comparison && has_integer && is_of_variable(Year, subject) => Test::Year,
        _ if is_comparison && has_integer && argument_of(&StrLen, subject).is_some_and(is_text) => Test::Length,
        _ => return None,
    })
}

fn as_variable(expression: &Expression) -> Option<&Variable> {
    if let Expression::Variable(variable) = expression { Some(variable) } else { None }
}

fn argument_of<'a>(function: &Function, call: &'a Expression) -> Option<&'a Expression> {
    match call {
        Expression::FunctionCall(own, arguments) if own == function => arguments.first(),
        _ => None,
    }
}

fn is_sum(expression: &Expression) -> bool {
    subexpressions(expression).all(|part| {
        matches!(part, Expression::Add(..) | Expression::Subtract(..) | Expression::Variable(_))
            || kind(part) == Some(TermKind::Number)
    })
}

/// The kind that all operands have, if they are constants.
fn constant_kind(operands: &[Expression]) -> Option<TermKind> {
    let first = kind(operands.first()?)?;
    operands.iter().all(|operand| kind(operand) == Some(first)).then_some(first)
}

fn kind(constant: &Expression) -> Option<TermKind> {
    let Expression::Literal(literal) = constant else {
        return matches!(constant, Expression::NamedNode(_)).then_some(TermKind::Iri);
    };
    match Value::from(literal.as_ref()) {
        Value::Text(text) => Some(if text.language.is_some() { TermKind::Tagged } else { TermKind::String }),
        Value::Typed(Typed::Number(_), _) => Some(TermKind::Number),
        Value::Typed(Typed::Boolean(_), _) => Some(TermKind::Boolean),
        Value::Typed(Typed::Moment(moment), _) if moment.kind() != MomentKind::Time => Some(TermKind::Date),
        _ => None,
    }
}
