//! Lowers block-scope `static` functions (N3884) by moving them to file scope.
//!
//! ```c
//! // before
//! int area(int side) {
//!     static int square(int x) { return x * x; }
//!     return square(side);
//! }
//! // after
//! static int plainc_area_square(int x) { return x * x; }
//! int area(int side) { return plainc_area_square(side); }
//! ```

use plainc_render::Piece;
use plainc_sema::{Anchor, Context, FunctionKind, Origin, Position, SymbolId, find_keyword};
use plainc_syntax::{Pos, Span, TokenKind};

use super::tail_call::TailCallLowering;
use crate::options::Purpose;
use crate::service::{Edits, Hoisting, Key, Layer, Names, Pragmas, Services};
use crate::unit::Unit;

pub(crate) struct LocalFunctions<'a> {
    unit: &'a Unit<'a>,
    edits: &'a Edits,
    names: &'a Names<'a>,
    pragmas: &'a Pragmas<'a>,
    hoisting: &'a Hoisting<'a>,
    tail_calls: &'a TailCallLowering<'a>,
}

impl<'a> LocalFunctions<'a> {
    pub fn new(services: Services<'a>, tail_calls: &'a TailCallLowering<'a>) -> Self {
        let Services { unit, edits, names, pragmas, hoisting, .. } = services;
        Self { unit, edits, names, pragmas, hoisting, tail_calls }
    }

    pub fn lower(&self) {
        let program = self.unit.program;
        for (id, symbol) in (0..).map(SymbolId).zip(&program.symbols) {
            if !symbol.is_local_function() || !program.ast.items[symbol.home.item].marked {
                continue;
            }
            self.hoisting.hoist_symbol(id);
            // One that is never defined is never called; as `static` it would draw a warning.
            for origin in symbol.origins.iter().filter(|_| symbol.definition.is_none()) {
                if let Origin::Declarator { declaration, .. } = origin
                    && let [_] = declaration.declarators[..]
                    && let Some(keyword) =
                        find_keyword(self.unit.source, &declaration.specifiers, TokenKind::Static)
                {
                    self.edits.replace_token(keyword, "extern");
                }
            }
        }
        for id in self.unit.functions().filter(|&id| program[id].kind == FunctionKind::Local) {
            let function = &program[id];
            let header = Span::new(function.span.start, function.braces.start);
            let code = self.tail_calls.definition(id, header.into(), Piece::Gap(header.end).into());
            self.hoisting.hoist_function(
                id,
                self.pragmas.take_function_pragmas(function.span.start).and(code),
            );
            let is_labeled = self.unit.source.kind(function.span.start - 1) == TokenKind::Colon;
            let has_extension =
                self.unit.source.kind(function.span.start - 1) == TokenKind::Extension;
            let span = Span::new(function.span.start - u32::from(has_extension), function.span.end);
            self.edits.remove_statement(Anchor {
                span,
                position: if is_labeled { Position::Labeled } else { Position::BlockItem },
            });
        }
    }

    /// `__func__` keeps its value in a body that ends up under another name, or outside any.
    /// Its value is the name of the enclosing function (C23 6.4.2.2).
    pub fn function_name(&self, context: Context, span: Span) {
        let Some(id) = context.function else { return };
        let is_renamed = self.unit.program[id].is_moved() || self.tail_calls.has_step(id);
        let may_move = context.statement.is_some_and(|statement| {
            self.unit.source.kind(statement.span.start) == TokenKind::Static
        });
        // `assert` uses this one, and people would rather keep reading `assert`.
        let is_spared = self.unit.options.purpose != Purpose::Compile
            && self.unit.source.word_at(span.start) == "__PRETTY_FUNCTION__"
            && self.is_in_assert(span.start);
        let has_moved_code = || self.unit.functions_move_in(context.item);
        if (is_renamed && !is_spared) || (may_move && has_moved_code()) {
            let name = self.names.marker(Key::FunctionName(id));
            let is_call = span.end > span.start + 1;
            self.edits.replace(
                span,
                Layer::Token,
                if is_call { format!("(&{name}[0])") } else { name },
            );
        }
    }

    /// Whether a token is an argument of the function that a failed `assert` calls.
    fn is_in_assert(&self, pos: Pos) -> bool {
        let (source, mut depth) = (self.unit.source, 0);
        let opening = (1..pos).rev().find(|&pos| {
            depth += i32::from(source.kind(pos) == TokenKind::RParen)
                - i32::from(source.kind(pos) == TokenKind::LParen);
            depth < 0 || source.kind(pos) == TokenKind::Semicolon
        });
        opening.is_some_and(|pos| source.word_at(pos - 1).starts_with("__assert"))
    }
}
