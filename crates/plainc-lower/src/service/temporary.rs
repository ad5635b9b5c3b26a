//! Temporaries for expressions that have to do things in order.
//!
//! They are declared just before the innermost statement, so each call, thread and OpenMP region
//! has its own, and one that stands for a compound literal lives at least as long as that would.

use std::collections::BTreeMap;

use plainc_render::Piece;
use plainc_sema::{Anchor, Context, Position};
use plainc_syntax::Span;

use super::{At, Fragment, Layer, fragment};
use crate::lowering::Lowering;

#[derive(Default)]
pub(crate) struct Temporaries(BTreeMap<Anchor, Vec<String>>);

impl Lowering<'_> {
    /// Declares a temporary for the expression at `span`. `declare` gets its name and the place
    /// of the declaration.
    pub fn temporary(
        &mut self,
        context: Context,
        span: Span,
        word: &str,
        declare: impl FnOnce(&mut Self, &str, At) -> String,
    ) -> String {
        let name = self.fresh_local(context.item, word);
        let Some(statement) = context.statement else {
            self.refuse(
                span,
                "this needs a temporary, and there is no statement here to declare it",
                "compute it in the body of the function",
            );
            return name;
        };
        let declaration =
            declare(self, &name, At { pos: Some(statement.span.start), ..At::new(context, span) });
        self.temporaries.0.entry(statement).or_default().push(declaration);
        name
    }

    pub fn declare_temporaries(&mut self) {
        for (Anchor { span, position }, declarations) in std::mem::take(&mut self.temporaries.0) {
            let lines = declarations.into_iter().map(|declaration| fragment![declaration, ";"]);
            let is_governed = self.has_statement_pragma(span.start);
            let is_loop = matches!(self.source.word_at(span.start), "for" | "while" | "do");
            if is_governed && is_loop {
                // The pragma has to stay right before its loop.
                let before = Span::token(span.start - 1);
                if position == Position::Substatement {
                    self.refuse(
                        span,
                        "a loop under a pragma needs a temporary here",
                        "put braces around the pragma and the loop",
                    );
                }
                let semicolon = if position == Position::Labeled { ";" } else { "" };
                self.edits.wrap(
                    before,
                    Layer::Prelude,
                    "",
                    fragment![semicolon, " ", Fragment::join(lines, " ")],
                );
            } else if position == Position::Substatement
                || (is_governed && !self.is_declaration(span))
            {
                self.edits.wrap(
                    span,
                    Layer::Prelude,
                    fragment!["{ ", Fragment::join(lines, " "), " "],
                    " }",
                );
            } else {
                // Before C23 a label cannot stand before a declaration.
                let mut prelude =
                    Fragment::from(if position == Position::Labeled { "; " } else { "" });
                lines.for_each(|line| prelude.push(line.and(Piece::Newline)));
                self.edits.wrap(span, Layer::Prelude, prelude, "");
            }
        }
    }

    fn is_declaration(&self, statement: Span) -> bool {
        let declared = self
            .program
            .references_in(statement)
            .iter()
            .filter(|reference| reference.usage == plainc_sema::Usage::Declaration);
        declared.into_iter().any(|reference| match reference.entity {
            plainc_sema::Entity::Symbol(symbol) => self.is_visible(
                reference.entity,
                At {
                    item: self.program[symbol].home.item,
                    pos: Some(statement.end),
                    function: None,
                    span: statement,
                },
            ),
            plainc_sema::Entity::Tag(_) => false,
        })
    }
}
