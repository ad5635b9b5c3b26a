//! Lowers lambdas (N3266 4.3, N2638) to functions at file scope, and `_Self` to their names.
//!
//! ```c
//! // before
//! void sort(int *a, size_t n) {
//!     qsort(a, n, sizeof *a, [](const void *l, const void *r) { return *(int *)l - *(int *)r; });
//! }
//! // after
//! static inline int plainc_sort_lambda(const void *l, const void *r) { return *(int *)l - *(int *)r; }
//! void sort(int *a, size_t n) { qsort(a, n, sizeof *a, plainc_sort_lambda); }
//! ```
//!
//! A type-generic lambda has one use, so it too becomes one function.

use plainc_sema::types::Spelling;
use plainc_sema::{
    Anchor, Context, Entity, FunctionId, FunctionKind, FunctionSyntax, Origin, attribute_name,
};
use plainc_syntax::{Name, Pos, Span, TokenKind, ast};

use crate::lowering::Lowering;
use crate::service::{At, Fragment, Key, Layer, fragment};

impl Lowering<'_> {
    pub fn lower_lambdas(&mut self) {
        for id in self.functions() {
            let function = &self.program[id];
            match function.kind {
                FunctionKind::Literal => {
                    let name = self.marker(Key::Function(id));
                    self.edits.replace(function.span, Layer::Expression, name);
                }
                FunctionKind::Closure => self.lower_closure(id),
                _ => {}
            }
        }
    }

    pub fn hoist_lambda(&mut self, id: FunctionId) {
        let function = &self.program[id];
        let FunctionSyntax::Lambda(syntax) = function.syntax else { return };
        let at = At::file_scope(function.context.item, function.span);
        let result =
            self.types.signature(function.ty).map_or(function.ty, |signature| signature.result);
        self.warn_of_target_type(result, at, function.span);
        let Spelling { specifiers, before, after } = self.spell_result(id, result);

        let is_used = function.context.evaluated
            && (function.kind == FunctionKind::Literal || self.closures.is_called(id));
        let unused = if is_used && !self.tail.has_step(id) { "" } else { self.unused_attribute() };
        // An attribute of the user's may be `noinline`.
        let inline = match self.tail.is_open(id) {
            true => "__attribute__((noinline)) ".into(),
            false if syntax.attributes.is_empty() => format!("{} ", self.inline_keyword()),
            false => String::new(),
        };
        let (name, parameters) =
            (self.name_of(Key::Function(id)).to_owned(), self.lambda_parameters(id));
        let header = fragment![
            self.lambda_attributes(syntax, unused),
            "static ",
            inline,
            specifiers,
            " ",
            before,
            name,
            parameters,
            after
        ];
        self.hoist_function(id, header, " ".into());
    }

    /// A return type keeps the typedefs that are in scope where the lambda stands.
    fn spell_result(&mut self, id: FunctionId, result: plainc_sema::types::Type) -> Spelling {
        let function = &self.program[id];
        self.spell(result, At { function: None, ..At::new(function.context, function.span) })
    }

    /// In a definition they go first, where they are the function's.
    fn lambda_attributes(&self, syntax: &ast::Lambda, unused: &str) -> Fragment {
        let is_of_type = |attribute: &&ast::Attribute| {
            matches!(
                attribute_name(self.source.word_at(attribute.name)),
                "unsequenced" | "reproducible"
            )
        };
        let (standard, gnu): (Vec<_>, Vec<_>) = syntax
            .attributes
            .iter()
            .filter(|attribute| !is_of_type(attribute))
            .partition(|attribute| attribute.standard);
        let standard = standard.into_iter().map(|attribute| fragment!["[[", attribute.span, "]] "]);
        Fragment::join(
            standard.chain([unused.into()]).chain(
                gnu.into_iter()
                    .map(|attribute| fragment!["__attribute__((", attribute.span, ")) "]),
            ),
            "",
        )
    }

    fn lambda_parameters(&mut self, id: FunctionId) -> Fragment {
        let function = &self.program[id];
        let hidden: Vec<String> =
            self.hidden_parameters(id).into_iter().map(|(declaration, _)| declaration).collect();
        let own = function
            .parameter_syntax()
            .filter(|list| !function.parameters.is_empty() || list.variadic);
        match own.map(|list| list.parentheses) {
            Some(list) if hidden.is_empty() => list.into(),
            Some(list) => {
                fragment!["(", hidden.join(", "), ", ", Span::new(list.start + 1, list.end)]
            }
            None if hidden.is_empty() => "(void)".into(),
            None => format!("({})", hidden.join(", ")).into(),
        }
    }

    /// Names the parameters that have no name but need one.
    pub fn name_unnamed_parameters(&mut self) {
        // Before C23 they are an extension, which another compiler may warn of.
        let takes_unnamed = self.dialect.unnamed_parameters && self.dialect.c23_keywords;
        let program = self.program;
        for id in self.functions() {
            if !self.tail.has_step(id) && (takes_unnamed || !program[id].is_moved()) {
                continue;
            }
            for &parameter in program[id]
                .parameters
                .iter()
                .filter(|&&parameter| program[parameter].name == Name::NONE)
            {
                let Some(Origin::Parameter(syntax)) = program[parameter].origins.first() else {
                    continue;
                };
                let name = self.fresh_local(program[id].context.item, "unnamed");
                self.names.given.insert(Key::Hoisted(Entity::Symbol(parameter)), name.clone());
                self.mark_unused(parameter);
                let (declarator, place) = (syntax.declarator.span, syntax.declarator.name_place);
                if declarator.is_empty() {
                    self.edits.wrap(
                        syntax.specifiers.span,
                        Layer::Statement,
                        "",
                        format!(" {name}"),
                    );
                } else if place == declarator.start {
                    self.edits.wrap(Span::token(place), Layer::Token, name, "");
                } else {
                    self.edits.wrap(
                        Span::token(place - 1),
                        Layer::Conversion,
                        "",
                        format!(" {name}"),
                    );
                }
            }
        }
    }

    pub fn self_name(&mut self, context: Context, pos: Pos, id: FunctionId) {
        let (function, span) = (&self.program[id], Span::token(pos));
        let after =
            (pos + 1..).map(|pos| self.source.kind(pos)).find(|&kind| kind != TokenKind::RParen);
        if !function.passed_lengths.is_empty() && after != Some(TokenKind::LParen) {
            self.refuse(span, "this lambda takes array lengths beside its arguments, so `_Self` can only be called", "write the parameters' types");
        }
        let name = match function.symbol.map(Entity::Symbol) {
            None if function.closure.is_some() => self.environment(),
            None => self.marker(Key::Function(id)),
            Some(entity)
                if function.is_moved() || self.is_visible(entity, At::new(context, span)) =>
            {
                self.marker(Key::Visible(entity))
            }
            Some(entity) => self.unhidden(entity, At::new(context, span)),
        };
        self.edits.replace_token(pos, name);
    }

    /// A name for a file-scope function or object that a block-scope declaration hides.
    pub fn unhidden(&mut self, entity: Entity, at: At) -> String {
        let Entity::Symbol(wanted) = entity else { return String::new() };
        let name = self.program[wanted].name;
        // What hides it gets another name instead, unless that has linkage.
        let mut pos = at.pos;
        while let Some(Entity::Symbol(hider)) = pos.and_then(|pos| {
            self.program.block_scope_meaning(name, plainc_sema::Namespace::Ordinary, pos)
        }) {
            if self.program[hider].has_linkage {
                break;
            }
            self.rename_in_place(hider, at);
            pos = self.program[hider].pos.checked_sub(1);
        }
        self.marker(Key::Visible(entity))
    }

    fn rename_in_place(&mut self, id: plainc_sema::SymbolId, at: At) {
        let (symbol, key) = (&self.program[id], Key::Hoisted(Entity::Symbol(id)));
        if matches!(symbol.kind, plainc_sema::SymbolKind::Capture(_)) {
            let message = format!(
                "this needs the file-scope `{}`, which a capture hides",
                self.program.name_of(id)
            );
            self.refuse(at.span, message, "rename the capture");
        } else if !self.names.given.contains_key(&key) {
            let name = self.fresh_global(at.item, self.program.name_of(id));
            self.names.given.insert(key, name);
        }
    }

    /// A type-generic lambda in a void expression has no effect (N2638 6.5.2.6).
    pub fn ignore_lambda(&mut self, span: Span, statement: bool) {
        self.edits.replace(span, Layer::Expression, if statement { "(void)0" } else { "0" });
    }

    /// `return f();` in a `void` function is not ISO C.
    pub fn void_return(&mut self, statement: Anchor, value: Span) {
        self.edits.replace(statement.span, Layer::Statement, fragment!["{ ", value, "; return; }"]);
    }
}
