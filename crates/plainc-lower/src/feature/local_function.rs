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
use plainc_sema::{
    Anchor, Context, FunctionId, FunctionKind, Origin, Position, SymbolId, find_keyword,
};
use plainc_syntax::{Pos, Span, TokenKind};

use crate::Purpose;
use crate::lowering::Lowering;
use crate::service::{Chunk, Fragment, Key, fragment};

impl Lowering<'_> {
    pub fn lower_local_functions(&mut self) {
        let program = self.program;
        for (id, symbol) in (0..).map(SymbolId).zip(&program.symbols) {
            if !symbol.is_local_function() || !program.ast.items[symbol.home.item].marked {
                continue;
            }
            self.hoist_symbol(id);
            // One that is never defined is never called; as `static` it would draw a warning.
            for origin in symbol.origins.iter().filter(|_| symbol.definition.is_none()) {
                if let Origin::Declarator { declaration, .. } = origin
                    && let [_] = declaration.declarators[..]
                    && let Some(keyword) =
                        find_keyword(self.source, &declaration.specifiers, TokenKind::Static)
                {
                    self.edits.replace_token(keyword, "extern");
                }
            }
        }
        for id in self.functions().filter(|&id| program[id].kind == FunctionKind::Local) {
            let function = &program[id];
            let header = Span::new(function.span.start, function.braces.start);
            self.hoist_function(id, header.into(), Piece::Gap(header.end).into());
            let is_labeled = self.source.kind(function.span.start - 1) == TokenKind::Colon;
            let has_extension = self.source.kind(function.span.start - 1) == TokenKind::Extension;
            let span = Span::new(function.span.start - u32::from(has_extension), function.span.end);
            self.remove_statement(Anchor {
                span,
                position: if is_labeled { Position::Labeled } else { Position::BlockItem },
            });
        }
    }

    /// Defines a lambda or a local function at file scope.
    pub fn hoist_function(&mut self, id: FunctionId, header: Fragment, space: Fragment) {
        let function = &self.program[id];
        let code = self
            .trampolined_definition(id, &header)
            .unwrap_or_else(|| fragment![header, space, function.braces]);
        let chunk = Chunk::moved(function.context.item, function.completed, function.span, code);
        self.hoist(Chunk { function: Some(id), ..chunk });
    }

    /// `__func__` keeps its value in a body that ends up under another name, or outside any.
    pub fn function_name(&mut self, context: Context, pos: Pos) {
        let Some(id) = context.function else { return };
        let is_renamed = self.program[id].is_moved() || self.tail.has_step(id);
        let may_move = context
            .statement
            .is_some_and(|statement| self.source.kind(statement.span.start) == TokenKind::Static);
        // `assert` uses this one, and people would rather keep reading `assert`.
        let is_spared = self.options.purpose != Purpose::Compile
            && self.source.word_at(pos) == "__PRETTY_FUNCTION__";
        let has_moved_code = || self.functions_move_in(context.item);
        if (is_renamed && !is_spared) || (may_move && has_moved_code()) {
            let name = self.marker(Key::FunctionName(id));
            self.edits.replace_token(pos, name);
        }
    }

    pub fn functions_move_in(&self, item: usize) -> bool {
        let functions = &self.program.functions;
        let own =
            functions[functions.partition_point(|function| function.context.item < item)..].iter();
        own.take_while(|function| function.context.item == item).any(|function| function.is_moved())
    }
}
