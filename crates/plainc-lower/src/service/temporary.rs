//! Temporaries for expressions that have to do things in order.
//!
//! They are declared just before the innermost statement, so each call, thread and OpenMP region
//! has its own, and one that stands for a compound literal lives at least as long as that would
//! (C23 6.5.3.6).

use std::collections::BTreeMap;

use plainc_render::Piece;
use plainc_sema::{Anchor, Context, Position};
use plainc_syntax::{Span, Subject};

use super::diagnostics::Diagnostics;
use super::directive::Directives;
use super::edit::{Edits, Layer};
use super::fragment::{Fragment, fragment};
use super::names::Names;
use crate::unit::{At, Unit};

pub(crate) struct Temporaries<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    edits: &'a Edits,
    names: &'a Names<'a>,
    directives: &'a Directives<'a>,
    declarations: BTreeMap<Anchor, Vec<String>>,
}

impl<'a> Temporaries<'a> {
    pub fn new(
        unit: &'a Unit<'a>,
        diagnostics: &'a Diagnostics,
        edits: &'a Edits,
        names: &'a Names<'a>,
        directives: &'a Directives<'a>,
    ) -> Self {
        Self { unit, diagnostics, edits, names, directives, declarations: BTreeMap::new() }
    }

    /// Declares a temporary for the expression at `span`. `declare` gets its name and the point
    /// of the declaration.
    pub fn add(
        &mut self,
        context: Context,
        span: Span,
        word: &str,
        declare: impl FnOnce(&str, At) -> String,
    ) -> String {
        let name = self.names.fresh_local(context.item, word);
        let Some(statement) = context.statement else {
            self.diagnostics.refuse(
                span,
                "this needs a temporary, and there is no statement here to declare it",
                "compute it in the body of the function",
            );
            return name;
        };
        let declaration =
            declare(&name, At { pos: Some(statement.span.start), ..At::new(context, span) });
        self.declarations.entry(statement).or_default().push(declaration);
        name
    }

    pub fn write(mut self) {
        for (Anchor { span, position }, declarations) in std::mem::take(&mut self.declarations) {
            let lines = declarations.into_iter().map(|declaration| fragment![declaration, ";"]);
            let mut governing = self
                .unit
                .pragmas_in(Span::token(span.start))
                .iter()
                .filter(|site| site.governed().is_some())
                .peekable();
            let is_governed = governing.peek().is_some();
            if let Some(site) = governing.find(|site| site.pragma.subject == Subject::Statement) {
                // The pragma has to stay right before its statement.
                self.directives.enclose(
                    site.pragma,
                    Fragment::join(lines, " "),
                    Fragment::default(),
                );
            } else if position == Position::Substatement || is_governed {
                self.edits.wrap(
                    span,
                    Layer::Prelude,
                    fragment!["{ ", Fragment::join(lines, " "), " "],
                    " }",
                );
            } else {
                // Before C23 a label cannot stand before a declaration (C17 6.8.1).
                let mut prelude =
                    Fragment::from(if position == Position::Labeled { "; " } else { "" });
                lines.for_each(|line| prelude.push(line.and(Piece::Newline)));
                self.edits.wrap(span, Layer::Prelude, prelude, "");
            }
        }
    }
}
