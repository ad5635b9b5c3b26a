//! Extension syntax that the compiler never saw, and that a migration therefore leaves behind.

use std::ops::Range;

use plainc_syntax::{Source, extension_syntax};
use rustc_hash::{FxHashMap, FxHashSet};

use super::element::{
    self, Directive, Element, Kind, Verb, has_guard, is_word, spelling, split_directive, split_file,
};

/// What kept some syntax from the compiler.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shelter {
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
    pub shelter: Shelter,
}

/// The first piece of extension syntax in each definition, and in each stretch of code.
pub fn leftovers(text: &[u8]) -> Vec<Leftover> {
    let mut found = Vec::new();
    let mut code = Vec::new();
    // Where each stretch between conditional directives starts. `None` if it is C++.
    let mut stretches = vec![(0, Some(Shelter::Unknown))];
    // For each open conditional, whether its current arm is for C++.
    let mut open = Vec::new();
    let guards = usize::from(has_guard(text));
    for element in split_file(text) {
        match element.kind {
            Kind::Token => code.push(element.range()),
            Kind::Directive => {
                let directive = Directive::parse(&text[element.range()]);
                match directive.verb {
                    Verb::Define if !open.contains(&true) => {
                        let name = String::from_utf8_lossy(directive.operand(0)).into_owned();
                        let sign = sign_in_definition(text, element);
                        found.extend(
                            sign.map(|range| Leftover { range, shelter: Shelter::Macro(name) }),
                        );
                        continue;
                    }
                    Verb::If => open.push(tests_for_cxx(&text[element.range()])),
                    Verb::Else => open.last_mut().into_iter().for_each(|is_cxx| *is_cxx = false),
                    Verb::Endif => drop(open.pop()),
                    _ => continue,
                }
                let shelter =
                    if open.len() > guards { Shelter::Conditional } else { Shelter::Unknown };
                stretches.push((element.range().end, (!open.contains(&true)).then_some(shelter)));
            }
            _ => {}
        }
    }
    for range in signs(text, &code) {
        let stretch = stretches.partition_point(|(start, _)| *start <= range.start) - 1;
        found.extend(stretches[stretch].1.take().map(|shelter| Leftover { range, shelter }));
    }
    found.sort_by_key(|leftover| leftover.range.start);
    found
}

fn tests_for_cxx(directive: &[u8]) -> bool {
    let words: Vec<u8> = element::tokens(directive)
        .filter(|t| is_word(t) || **t == *b"!")
        .flat_map(|t| t.into_owned())
        .collect();
    matches!(&words[..], b"ifdef__cplusplus" | b"ifdefined__cplusplus" | b"if__cplusplus")
}

fn sign_in_definition(text: &[u8], define: Element) -> Option<Range<usize>> {
    let start = define.start as usize;
    let elements = split_directive(&text[define.range()]).into_iter();
    let tokens = elements.filter(|element| element.kind == Kind::Token).skip(2);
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

/// A file before and after a migration.
pub struct Revision {
    pub old: Vec<u8>,
    pub new: Vec<u8>,
    /// Whether every file that might use its macros is among the revisions.
    pub is_self_contained: bool,
}

/// A `#define` or an `#undef`.
struct Line {
    revision: usize,
    range: Range<usize>,
    name: Vec<u8>,
    /// The words after the name.
    mentions: Vec<Vec<u8>>,
    has_sign: bool,
}

/// Removes each macro that holds extension syntax, itself or through other macros, and whose
/// last mention the migration has taken away.
pub fn remove_spent_macros(revisions: &mut [Revision]) {
    let (_, mentioned_before) = survey(revisions.iter().map(|revision| &revision.old[..]));
    let (lines, mut mentions) = survey(revisions.iter().map(|revision| &revision.new[..]));
    let mut by_name: FxHashMap<&[u8], Vec<&Line>> = FxHashMap::default();
    let mut mentioners: FxHashMap<&[u8], Vec<&[u8]>> = FxHashMap::default();
    for line in &lines {
        by_name.entry(&line.name).or_default().push(line);
        line.mentions.iter().for_each(|word| mentioners.entry(word).or_default().push(&line.name));
    }
    let mut tainted = FxHashSet::default();
    let mut unvisited: Vec<_> = lines.iter().filter(|l| l.has_sign).map(|l| &l.name[..]).collect();
    while let Some(name) = unvisited.pop() {
        if tainted.insert(name) {
            unvisited.extend(mentioners.get(name).into_iter().flatten());
        }
    }

    let mut spent: Vec<&Line> = Vec::new();
    unvisited.extend(&tainted);
    while let Some(name) = unvisited.pop() {
        let is_spent = mentioned_before.contains_key(name)
            && mentions.get(name).is_none_or(|&count| count == 0)
            && tainted.contains(name)
            && by_name[name].iter().all(|line| revisions[line.revision].is_self_contained);
        if is_spent {
            tainted.remove(name);
            spent.extend(&by_name[name]);
            for word in by_name[name].iter().flat_map(|line| &line.mentions) {
                mentions.entry(word.clone()).and_modify(|count| *count -= 1);
                unvisited.push(word);
            }
        }
    }
    spent.sort_by_key(|line| (line.revision, line.range.start));
    for lines in spent.chunk_by(|a, b| a.revision == b.revision) {
        let text = &mut revisions[lines[0].revision].new;
        *text = without_lines(text, lines.iter().map(|line| line.range.clone()));
    }
}

/// The definitions, and how often each word stands elsewhere than as the name in one.
fn survey<'a>(texts: impl Iterator<Item = &'a [u8]>) -> (Vec<Line>, FxHashMap<Vec<u8>, usize>) {
    let mut lines = Vec::new();
    let mut counts: FxHashMap<Vec<u8>, usize> = FxHashMap::default();
    let mut count = |word: &[u8]| match counts.get_mut(word) {
        Some(count) => *count += 1,
        None => drop(counts.insert(word.to_vec(), 1)),
    };
    for (revision, text) in texts.enumerate() {
        let elements = split_file(text);
        for (index, &element) in elements.iter().enumerate() {
            let own = &text[element.range()];
            if element.kind == Kind::Token && is_word(own) {
                count(&spelling(own));
            } else if element.kind == Kind::Directive {
                let directive = Directive::parse(own);
                let is_change = matches!(directive.verb, Verb::Define | Verb::Undef);
                let operands = directive.operands.iter().skip(usize::from(is_change));
                let mentions: Vec<_> =
                    operands.filter(|t| is_word(t)).map(|t| t.to_vec()).collect();
                mentions.iter().for_each(|word| count(word));
                if is_change {
                    let name = directive.operand(0).to_vec();
                    let has_sign = sign_in_definition(text, element).is_some();
                    let range = with_own_comment(&elements, index);
                    lines.push(Line { revision, range, name, mentions, has_sign });
                }
            }
        }
    }
    (lines, counts)
}

/// A directive, and the comment above it if blank lines set the two off from all else.
fn with_own_comment(elements: &[Element], directive: usize) -> Range<usize> {
    let is_visible = |element: &&Element| element.kind != Kind::Space;
    let is_newline = |element: &Element| element.kind == Kind::Newline;
    let own = elements[directive].range();
    let mut below = elements[directive + 1..].iter().filter(is_visible).take(2);
    let mut above = elements[..directive].iter().rev().filter(is_visible);
    let mut start = own.start;
    if below.all(is_newline) {
        while above.next().is_some_and(is_newline) {
            match above.next() {
                Some(comment) if comment.kind == Kind::Comment => start = comment.range().start,
                Some(blank) if is_newline(blank) => return start..own.end,
                _ => break,
            }
        }
    }
    own
}

/// Takes out directives with their line ends, and leaves no two blank lines in their place.
fn without_lines(text: &[u8], directives: impl Iterator<Item = Range<usize>>) -> Vec<u8> {
    let after_line_end = |at: usize| match text[at..] {
        [b'\r', b'\n', ..] => at + 2,
        [b'\r' | b'\n', ..] => at + 1,
        _ => at,
    };
    let mut kept = Vec::with_capacity(text.len());
    let mut copied = 0;
    for directive in directives {
        kept.extend_from_slice(&text[copied..directive.start]);
        while matches!(kept.last(), Some(b' ' | b'\t')) {
            kept.pop();
        }
        copied = directive.end;
        if !kept.ends_with(b"*/") {
            copied = after_line_end(copied);
            if kept.is_empty() || kept.ends_with(b"\n\n") || kept.ends_with(b"\n\r\n") {
                copied = after_line_end(copied);
            }
        }
    }
    kept.extend_from_slice(&text[copied..]);
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leftovers_are_told_apart_by_their_shelter() {
        let text = "#ifndef G\n#define G\n#define F(x) [] { return x; }\n#define AT(a) a[0]\n\
                    #if 0\nint f(void) { return goto f(); return goto f(); }\n#endif\n\
                    #ifdef __cplusplus\nconstexpr int g() { return 1; }\n#endif\n\
                    int i = IGNORE(_Self);\n#endif\n";
        let shelters: Vec<_> = leftovers(text.as_bytes()).into_iter().map(|l| l.shelter).collect();
        assert_eq!(shelters, [Shelter::Macro("F".into()), Shelter::Conditional, Shelter::Unknown]);
    }

    #[test]
    fn only_macros_that_lost_their_last_use_are_removed() {
        let kept = "#define UNUSED [] {}\n#define TESTED [] {}\n#define PLAIN 1\n#ifdef TESTED\n#endif\n\n";
        let spent = "// About\n// INNER.\n#define INNER(x) [] { return x; }\n\n  #define OUTER \\\n INNER(PLAIN)\n\n";
        let mut revisions = [Revision {
            old: format!("{kept}{spent}f = OUTER, g = TESTED;\n#undef OUTER\n").into(),
            new: format!("{kept}{spent}f = a, g = b;\n#undef OUTER\n").into(),
            is_self_contained: true,
        }];
        remove_spent_macros(&mut revisions);
        assert_eq!(String::from_utf8_lossy(&revisions[0].new), format!("{kept}f = a, g = b;\n"));
    }
}
