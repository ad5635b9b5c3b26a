//! Writes a pragma anew, where its words change or code has to go around it.
//!
//! A pragma lives in the gap before a token, where no edit reaches. So it is left out of its gap
//! and written before its statement, along with the pragmas after it, which keeps their order.

use std::cell::RefCell;
use std::collections::BTreeMap;

use plainc_render::Piece;
use plainc_syntax::{DirectiveKind, Pragma, Span};
use rustc_hash::FxHashSet;

use super::edit::{Edits, Layer};
use super::fragment::{Fragment, fragment};
use super::key::Key;
use super::names::Names;
use crate::unit::{PragmaSite, Unit};

pub(crate) struct Directives<'a> {
    unit: &'a Unit<'a>,
    edits: &'a Edits,
    names: &'a Names<'a>,
    /// What goes before each pragma, and after what it governs.
    enclosures: RefCell<BTreeMap<usize, (Fragment, Fragment)>>,
    taken: RefCell<FxHashSet<usize>>,
}

impl<'a> Directives<'a> {
    pub fn new(unit: &'a Unit<'a>, edits: &'a Edits, names: &'a Names<'a>) -> Self {
        Self { unit, edits, names, enclosures: RefCell::default(), taken: RefCell::default() }
    }

    pub fn has_changes(&self) -> bool {
        !self.enclosures.borrow().is_empty() || !self.taken.borrow().is_empty()
    }

    /// The pragma as it is lowered.
    pub fn line(&self, pragma: &Pragma) -> Piece {
        Piece::Directive(format!("#pragma {}", self.names.marker(Key::Words(pragma.tokens))))
    }

    /// Takes a pragma from its place, for use in another.
    pub fn take(&self, pragma: &Pragma) -> Fragment {
        self.taken.borrow_mut().insert(pragma.directive);
        fragment![Piece::WithoutPragma(pragma.directive), self.line(pragma)]
    }

    pub fn add_clause(&self, pragma: &Pragma, clause: String) {
        self.edits.wrap(pragma.tokens, Layer::Statement, "", format!(" {clause}"));
    }

    /// Makes one block of `before`, the pragma with what it governs, and `after`.
    pub fn enclose(&self, pragma: &Pragma, before: Fragment, after: Fragment) {
        let mut enclosures = self.enclosures.borrow_mut();
        let (start, end) = enclosures.entry(pragma.directive).or_default();
        *start = fragment!["{ ", before, " ", std::mem::take(start)];
        end.push(fragment![" ", after, "}"]);
    }

    /// All the new code for a pragma.
    pub fn code_of(&self, pragma: &Pragma) -> Fragment {
        let (before, after) =
            self.enclosures.borrow().get(&pragma.directive).cloned().unwrap_or_default();
        fragment![before, self.line(pragma), after]
    }

    /// `is_reworded` tells whether lowering changes any of a pragma's words.
    pub fn write(&self, mut is_reworded: impl FnMut(&Pragma) -> bool) {
        for sites in self.unit.pragmas.chunk_by(|a, b| a.pragma.before == b.pragma.before) {
            let first = sites.iter().position(|site| {
                let directive = site.pragma.directive;
                !self.taken.borrow().contains(&directive)
                    && (self.enclosures.borrow().contains_key(&directive)
                        || is_reworded(site.pragma))
            });
            first.inspect(|&first| self.write_from(&sites[first..]));
        }
    }

    fn write_from(&self, sites: &[PragmaSite]) {
        let (source, PragmaSite { pragma: first, statement, .. }) = (self.unit.source, sites[0]);
        let (mut start, mut end) = (Fragment::default(), Fragment::default());
        let in_gap = (first.directive..)
            .zip(&source.directives[first.directive..])
            .take_while(|(_, directive)| directive.before == first.before);
        for (index, directive) in in_gap {
            if directive.kind != DirectiveKind::Pragma || self.taken.borrow().contains(&index) {
                continue;
            }
            start.push(Piece::WithoutPragma(index));
            let Some(site) = sites.iter().find(|site| site.pragma.directive == index) else {
                start.push(Piece::Directive(
                    String::from_utf8_lossy(source.directive_text(directive)).into_owned(),
                ));
                continue;
            };
            let (before, after) = self.enclosures.borrow().get(&index).cloned().unwrap_or_default();
            start.push(fragment![before, self.line(site.pragma)]);
            match site.governed() {
                Some(_) => end = after.and(end),
                None => start.push(after),
            }
        }
        let span = statement.map_or(Span::token(first.before), |statement| statement.span);
        self.edits.wrap(span, Layer::Directives, start, end);
    }
}
