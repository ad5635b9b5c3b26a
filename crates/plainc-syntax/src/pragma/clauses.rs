//! Tells the program's names in a pragma from the pragma's own words (OpenMP 5.2, chapter 3.2).
//!
//! ```c
//! #pragma omp for reduction(max: best, table[0:n]) schedule(dynamic, chunk)
//! //                             ----  ----- - -                     -----
//! ```

use super::{Clause, Operand, OperandRole, Subject, Vendor};
use crate::TokenKind::{self, *};
use crate::brackets::group_end;
use crate::{Name, Pos, Source, Span};

/// What the parentheses of a clause hold.
enum Form {
    Words,
    /// `modifiers: objects`
    List,
    /// `objects: value`
    ListThenValue,
    /// `modifiers: values`
    Value,
    /// `kind, value`
    Schedule,
    /// `value: value`
    Values,
}

fn form(clause: &str) -> Form {
    match clause {
        "default"
        | "proc_bind"
        | "order"
        | "bind"
        | "defaultmap"
        | "device_type"
        | "at"
        | "severity"
        | "critical"
        | "match"
        | "when"
        | "otherwise"
        | "atomic_default_mem_order"
        | "fail"
        | "absent"
        | "contains"
        | "adjust_args"
        | "append_args"
        | "variant" => Form::Words,
        "linear" | "aligned" => Form::ListThenValue,
        "schedule" | "dist_schedule" => Form::Schedule,
        "num_teams" => Form::Values,
        "private" | "firstprivate" | "lastprivate" | "shared" | "reduction" | "in_reduction"
        | "task_reduction" | "copyin" | "copyprivate" | "threadprivate" | "groupprivate"
        | "flush" | "depend" | "affinity" | "map" | "to" | "from" | "nontemporal" | "allocate"
        | "is_device_ptr" | "use_device_ptr" | "use_device_addr" | "has_device_addr" | "detach"
        | "inclusive" | "exclusive" | "copy" | "copyout" | "create" | "present" | "delete"
        | "deviceptr" | "self" | "host" | "cache" => Form::List,
        _ => Form::Value,
    }
}

pub(super) fn split(
    source: &Source,
    tokens: Span,
    vendor: Vendor,
    subject: Subject,
) -> Vec<Clause> {
    let first = source.word_at(tokens.start);
    let mut pos = tokens.start + Pos::from(matches!(first, "omp" | "acc" | "GCC" | "clang"));
    if vendor == Vendor::LoopHint && first != "clang" {
        // The count follows the word, with or without parentheses.
        let operands = operand(Span::new(pos + 1, tokens.end), OperandRole::Value);
        return vec![Clause { span: Span::new(pos, tokens.end), operands: operands.collect() }];
    }
    let mut clauses = Vec::new();
    while pos < tokens.end {
        let (start, word) = (pos, source.word_at(pos));
        let has_operands = source.kind(pos + 1) == LParen;
        pos = after(source, pos + Pos::from(has_operands));
        if source.name(start) == Name::NONE {
            continue;
        }
        let inside = if has_operands { Span::new(start + 2, pos - 1) } else { Span::default() };
        let operands = match (vendor, subject) {
            (_, Subject::Scope) => operand(inside, OperandRole::Mixed).collect(),
            (Vendor::LoopHint, _) => hint_operands(source, word, inside),
            // The other clauses name the parameters of the function.
            (_, Subject::Function) if word != "simdlen" => Vec::new(),
            _ => operands(source, word, inside),
        };
        clauses.push(Clause { span: Span::new(start, pos), operands });
    }
    clauses
}

fn hint_operands(source: &Source, option: &str, inside: Span) -> Vec<Operand> {
    let is_number = ["_count", "_width", "_interval"].iter().any(|end| option.ends_with(end));
    let value = parts(source, inside, Comma)[0];
    let is_word = matches!(source.word_at(value.start), "fixed" | "scalable");
    operand(value, OperandRole::Value).filter(|_| is_number && !is_word).collect()
}

fn operands(source: &Source, clause: &str, inside: Span) -> Vec<Operand> {
    let groups = parts(source, inside, Colon);
    let (first, last) = (groups[0], groups[groups.len() - 1]);
    let values = |span| {
        parts(source, span, Comma).into_iter().flat_map(|part| operand(part, OperandRole::Value))
    };
    let items = |span| parts(source, span, Comma).into_iter().flat_map(|part| item(source, part));
    match form(clause) {
        Form::Words => Vec::new(),
        // `depend(source)` and `depend(sink: i - 1)` speak of iterations.
        Form::List if clause == "depend" && groups.len() == 1 => Vec::new(),
        Form::List => items(last).collect(),
        Form::ListThenValue => {
            items(first).chain(groups[1..].iter().copied().flat_map(values)).collect()
        }
        Form::Value => values(last).collect(),
        Form::Schedule => values(last).skip(1).collect(),
        Form::Values => groups.into_iter().flat_map(values).collect(),
    }
}

/// An object, or the base and the bounds of an array section.
fn item(source: &Source, span: Span) -> Vec<Operand> {
    let brackets = || {
        let starts = std::iter::successors(Some(span.start), |&pos| Some(after(source, pos)));
        let opening =
            starts.take_while(|&pos| pos < span.end).filter(|&pos| source.kind(pos) == LBracket);
        opening.map(|pos| (pos, parts(source, Span::new(pos + 1, after(source, pos) - 1), Colon)))
    };
    let Some((section, _)) = brackets().find(|(_, bounds)| bounds.len() > 1) else {
        return operand(span, OperandRole::Item).collect();
    };
    let bounds = brackets().filter(|&(pos, _)| pos >= section).flat_map(|(_, bounds)| bounds);
    operand(Span::new(span.start, section), OperandRole::SectionBase)
        .chain(bounds.flat_map(|bound| operand(bound, OperandRole::Value)))
        .collect()
}

fn operand(span: Span, role: OperandRole) -> impl Iterator<Item = Operand> {
    (!span.is_empty()).then_some(Operand { span, role }).into_iter()
}

/// The position after a token, or after the brackets that it opens.
fn after(source: &Source, pos: Pos) -> Pos {
    source.kind(pos).closer().and_then(|_| group_end(&source.tokens, pos)).unwrap_or(pos + 1)
}

/// Splits at each separator outside brackets and `?:`. There is always at least one part.
fn parts(source: &Source, span: Span, separator: TokenKind) -> Vec<Span> {
    let (mut parts, mut start, mut pos, mut conditionals) = (Vec::new(), span.start, span.start, 0);
    while pos < span.end {
        match source.kind(pos) {
            Question => conditionals += 1,
            Colon if conditionals > 0 => conditionals -= 1,
            kind if kind == separator && conditionals == 0 => {
                parts.push(Span::new(start, pos));
                start = pos + 1;
            }
            _ => {}
        }
        pos = after(source, pos);
    }
    parts.push(Span::new(start, span.end));
    parts
}
