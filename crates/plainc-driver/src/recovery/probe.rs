//! Finds a plain statement that has the same completions as a place which lowering has taken away.

use plainc_syntax::TokenKind::*;

use super::statements::Statements;
use super::tokens::Tokens;

/// For a word that starts at `offset`: where its statement starts, and what would lead up to the
/// word in a statement of its own. For `{ base; .x` that is `(base).`.
pub fn completion_probe(text: &str, offset: usize) -> Option<(usize, std::string::String)> {
    let text = format!("{}word", text.get(..offset)?);
    let tokens = Tokens::new(text.as_bytes());
    let (statements, word) = (Statements::new(&tokens), tokens.list.len().checked_sub(1)?);
    let from = |first: usize| text[tokens.list[first].bytes.start..offset].to_owned();
    let lead = match (tokens.kind_before(word), tokens.kind_before(word.wrapping_sub(1))) {
        (Dot, Semicolon | Comma) => {
            let brace = statements.parent(word)?;
            let ends_base =
                |&it: &usize| tokens.kind(it) == Semicolon && statements.parent(it) == Some(brace);
            format!("({}).", &text[tokens.bytes(&(brace + 1..(brace + 2..word).find(ends_base)?))])
        }
        (Dot | Arrow, _) => from(operand_start(&statements, word - 1)?),
        _ if tokens.is_word(word.wrapping_sub(1), &["struct", "union", "enum"]) => from(word - 1),
        _ => "".into(),
    };
    Some((tokens.list[statements.around(word).start].bytes.start, lead))
}

/// The first token of the postfix expression that ends before `end`.
fn operand_start(statements: &Statements, mut end: usize) -> Option<usize> {
    let tokens = statements.tokens;
    loop {
        end = match tokens.kind_before(end) {
            RParen | RBracket => statements.partner(end - 1)?,
            Identifier if tokens.is_word(end - 1, &["return", "goto", "else"]) => return Some(end),
            Identifier if matches!(tokens.kind_before(end - 1), Dot | Arrow) => end - 2,
            Identifier => return Some(end - 1),
            _ => return Some(end),
        };
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_probe_keeps_what_decides_the_completions() {
        for (statement, lead) in [
            ("struct pt q = { *p; .", "(*p)."),
            ("f((struct pt){ g(a, b); .x = 1, .", "(g(a, b))."),
            ("return goto (*p)[1].next->", "(*p)[1].next->"),
            ("auto f = [](struct ", "struct "),
            ("return goto ", ""),
        ] {
            let text = format!("void f(void) {{ g(); {statement}");
            assert_eq!(super::completion_probe(&text, text.len()), Some((20, lead.into())));
        }
    }
}
