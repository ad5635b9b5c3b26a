//! The pragmas that hold names and expressions of the program: OpenMP, OpenACC and loop hints.
//!
//! A directive is no token, so each such pragma is lexed apart, and its tokens get positions past
//! the end of the unit. Its operands are then scanned, parsed, checked and edited like any code.

mod clauses;
mod tree;

pub use self::tree::{Clause, Operand, OperandRole, Pragma, Subject, Vendor};

use crate::TokenKind::{self, *};
use crate::{DirectiveKind, Source};
use plainc_target::Dialect;

/// The words of a directive after `#pragma`.
pub fn pragma_words(line: &str) -> impl Iterator<Item = &str> {
    let words = line.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    words.filter(|word| !word.is_empty()).skip(1)
}

/// Finds the pragmas that this compiler obeys, and appends their tokens to the source's.
pub(crate) fn collect(source: &mut Source, dialect: &Dialect) -> Vec<Pragma> {
    let mut pragmas = Vec::new();
    for index in 0..source.directives.len() {
        let directive = source.directives[index];
        if directive.kind != DirectiveKind::Pragma {
            continue;
        }
        let line = std::string::String::from_utf8_lossy(source.directive_text(&directive));
        let words: Vec<&str> = pragma_words(&line).collect();
        let Some((vendor, subject)) = classify(&words, dialect) else { continue };
        let tokens = source.append_tokens_of(directive);
        if is_balanced(tokens.positions().map(|pos| source.kind(pos))) {
            let clauses = clauses::split(source, tokens, vendor, subject);
            pragmas.push(Pragma {
                directive: index,
                before: directive.before,
                tokens,
                vendor,
                subject,
                clauses,
            });
        }
    }
    pragmas
}

fn classify(words: &[&str], dialect: &Dialect) -> Option<(Vendor, Subject)> {
    let is_simd = || words.contains(&"simd") || matches!(words, [_, "declare", "reduction", ..]);
    match words {
        ["omp", name @ ..] if dialect.openmp || (dialect.openmp_simd && is_simd()) => {
            Some((Vendor::OpenMp, openmp_subject(name)))
        }
        ["acc", name @ ..] if dialect.openacc => Some((Vendor::OpenAcc, openacc_subject(name))),
        ["unroll" | "nounroll" | "unroll_and_jam" | "nounroll_and_jam", ..]
        | ["GCC", "unroll" | "nounroll" | "ivdep" | "novector", ..]
        | ["clang", "loop", ..] => Some((Vendor::LoopHint, Subject::Statement)),
        _ => None,
    }
}

fn openmp_subject(words: &[&str]) -> Subject {
    const COMBINED: [&str; 5] = ["parallel", "target", "teams", "master", "masked"];
    match words {
        ["declare", "simd" | "variant", ..] => Subject::Function,
        ["declare", "reduction" | "mapper", ..] => Subject::Scope,
        ["threadprivate" | "groupprivate" | "allocate", ..] => Subject::Objects,
        [
            "barrier" | "taskwait" | "taskyield" | "flush" | "cancel" | "cancellation" | "depobj"
            | "scan" | "error" | "nothing" | "interop" | "requires" | "assumes" | "declare"
            | "begin" | "end",
            ..,
        ]
        | ["target", "update" | "enter" | "exit", ..]
        | ["ordered", "depend" | "doacross", ..] => Subject::Nothing,
        _ => match words.iter().find(|word| !COMBINED.contains(word)).copied() {
            Some(
                "for" | "simd" | "loop" | "distribute" | "taskloop" | "tile" | "unroll" | "reverse"
                | "interchange" | "atomic" | "dispatch" | "sections",
            ) => Subject::Statement,
            _ => Subject::Block,
        },
    }
}

fn openacc_subject(words: &[&str]) -> Subject {
    match words {
        ["routine", ..] => Subject::Function,
        ["loop" | "atomic", ..] | [_, "loop", ..] => Subject::Statement,
        ["parallel" | "kernels" | "serial" | "data" | "host_data", ..] => Subject::Block,
        _ => Subject::Nothing,
    }
}

fn is_balanced(kinds: impl Iterator<Item = TokenKind>) -> bool {
    let mut open = Vec::new();
    for kind in kinds {
        open.extend(kind.closer());
        if matches!(kind, RParen | RBracket | RBrace) && open.pop() != Some(kind) {
            return false;
        }
    }
    open.is_empty()
}
