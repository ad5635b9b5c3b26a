//! Extension syntax that the compiler never saw, and that a migration therefore leaves behind.

use std::ops::Range;

use plainc_syntax::{Source, extension_syntax};

use crate::source_form::lex::{
    self, RawDirective, RawKind, RawToken, Verb, has_guard, is_word, spelling, split_directive,
    split_file,
};

/// What kept some syntax from the compiler.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum HiddenBy {
    /// The definition of this macro.
    Macro(String),
    Conditional,
    /// Nothing that the file itself shows: a macro drops it, or no unit reads the file.
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leftover {
    /// The bytes of its first token.
    pub range: Range<usize>,
    pub hidden_by: HiddenBy,
}

/// The first piece of extension syntax in each definition, and in each stretch of code.
pub fn leftovers(text: &[u8]) -> Vec<Leftover> {
    let mut found = Vec::new();
    let mut code = Vec::new();
    // Where each stretch between conditional directives starts. `None` if it is not C.
    let mut stretches = vec![(0, Some(HiddenBy::Unknown))];
    // For each open conditional, whether its current arm is for another language, and its next.
    let mut open: Vec<(bool, bool)> = Vec::new();
    let is_c = |open: &[(bool, bool)]| open.iter().all(|&(is_foreign, _)| !is_foreign);
    let guards = usize::from(has_guard(text));
    for raw_token in split_file(text) {
        match raw_token.kind {
            RawKind::Token => code.push(raw_token.range()),
            RawKind::Directive => {
                let directive = RawDirective::parse(&text[raw_token.range()]);
                match directive.verb {
                    Verb::Define if is_c(&open) => {
                        let name = String::from_utf8_lossy(directive.operand(0)).into_owned();
                        let sign = sign_in_definition(text, raw_token);
                        found.extend(
                            sign.map(|range| Leftover { range, hidden_by: HiddenBy::Macro(name) }),
                        );
                        continue;
                    }
                    Verb::If => open.push(foreign_arms(&text[raw_token.range()])),
                    Verb::Else => {
                        open.last_mut().into_iter().for_each(|arms| *arms = (arms.1, arms.1))
                    }
                    Verb::Endif => drop(open.pop()),
                    _ => continue,
                }
                let hidden_by =
                    if open.len() > guards { HiddenBy::Conditional } else { HiddenBy::Unknown };
                stretches.push((raw_token.range().end, is_c(&open).then_some(hidden_by)));
            }
            _ => {}
        }
    }
    for range in signs(text, &code) {
        let stretch = stretches.partition_point(|(start, _)| *start <= range.start) - 1;
        found.extend(stretches[stretch].1.take().map(|hidden_by| Leftover { range, hidden_by }));
    }
    found.sort_by_key(|leftover| leftover.range.start);
    found
}

/// Whether a conditional's first arm is for C++ or the assembler, and whether its later ones are.
fn foreign_arms(directive: &[u8]) -> (bool, bool) {
    let words: Vec<u8> = lex::tokens(directive)
        .filter(|t| is_word(t) || **t == *b"!")
        .flat_map(|t| t.into_owned())
        .collect();
    let languages = ["__cplusplus", "__ASSEMBLER__", "__ASSEMBLY__"];
    match languages.iter().find_map(|name| words.strip_suffix(name.as_bytes())) {
        Some(b"ifdef" | b"ifdefined" | b"if") => (true, false),
        Some(b"ifndef" | b"if!defined" | b"if!") => (false, true),
        _ => (false, false),
    }
}

pub(crate) fn sign_in_definition(text: &[u8], define: RawToken) -> Option<Range<usize>> {
    let start = define.start as usize;
    let raw_tokens = split_directive(&text[define.range()]).into_iter();
    let tokens = raw_tokens.filter(|raw_token| raw_token.kind == RawKind::Token).skip(2);
    let mut tokens: Vec<_> =
        tokens.map(|e| start + e.range().start..start + e.range().end).collect();
    let head = match &tokens[..] {
        [name, open, ..] if name.end == open.start && text[open.clone()] == *b"(" => {
            tokens.iter().position(|token| text[token.clone()] == *b")")? + 1
        }
        [_, ..] => 1,
        [] => 0,
    };
    tokens.drain(..head);
    signs(text, &tokens).into_iter().next()
}

/// Those of `tokens` at which extension syntax starts.
fn signs(text: &[u8], tokens: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut lines = Vec::new();
    let mut starts = Vec::with_capacity(tokens.len());
    for token in tokens {
        starts.push(lines.len() as u32);
        let spelled = spelling(&text[token.clone()]);
        // These would start a directive. `a ## b` then reads as an expression.
        lines.extend_from_slice(if spelled.starts_with(b"#") { b"+" } else { &spelled });
        lines.push(b'\n');
    }
    let Some(source) = Source::new(lines) else { return Vec::new() };
    let token_at = |offset| tokens[starts.partition_point(|&start| start <= offset) - 1].clone();
    extension_syntax(&source).iter().map(|span| token_at(source.token(span.start).start)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leftovers_are_told_apart_by_what_hid_them() {
        let text = "#ifndef G\n#define G\n#define F(x) [] { return x; }\n#define AT(a) a[0]\n\
                    #if 0\nint f(void) { return goto f(); return goto f(); }\n#endif\n\
                    #ifdef __cplusplus\nconstexpr int g() { return 1; }\n#endif\n\
                    int i = IGNORE(_Self);\n#endif\n";
        let hiders: Vec<_> = leftovers(text.as_bytes()).into_iter().map(|l| l.hidden_by).collect();
        assert_eq!(hiders, [HiddenBy::Macro("F".into()), HiddenBy::Conditional, HiddenBy::Unknown]);
    }
}
