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

use plainc_sema::{
    Anchor, Context, Entity, FunctionId, FunctionKind, FunctionSyntax, Origin, attribute_name,
};
use plainc_syntax::{Name, Pos, Span, TokenKind, ast};

use super::closure::Closures;
use super::tail_call::TailCallLowering;
use super::{return_type, rounding};
use crate::service::{
    Assumptions, Diagnostics, Edits, Fragment, Hoisting, Key, Layer, Names, Services, Speller,
    Unused, fragment,
};
use crate::unit::{At, Unit};

/// The attributes whose arguments are positions of parameters.
const COUNT_PARAMETERS: [&str; 10] = [
    "nonnull",
    "nonnull_if_nonzero",
    "format_arg",
    "alloc_size",
    "alloc_align",
    "callback",
    "fd_arg",
    "fd_arg_read",
    "fd_arg_write",
    "null_terminated_string_arg",
];
/// The same but for the first argument, as in `format(printf, 1, 2)`.
const COUNT_PARAMETERS_AFTER_A_WORD: [&str; 8] = [
    "format",
    "access",
    "argument_with_type_tag",
    "pointer_with_type_tag",
    "ownership_takes",
    "ownership_holds",
    "ownership_returns",
    "diagnose_as_builtin",
];

pub(crate) struct Lambdas<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    edits: &'a Edits,
    names: &'a Names<'a>,
    speller: &'a Speller<'a>,
    unused: &'a Unused<'a>,
    hoisting: &'a Hoisting<'a>,
    assumptions: &'a Assumptions,
    closures: &'a Closures<'a>,
    tail_calls: &'a TailCallLowering<'a>,
}

impl<'a> Lambdas<'a> {
    pub fn new(
        services: Services<'a>,
        closures: &'a Closures<'a>,
        tail_calls: &'a TailCallLowering<'a>,
    ) -> Self {
        let Services {
            unit,
            diagnostics,
            edits,
            names,
            speller,
            unused,
            hoisting,
            assumptions,
            ..
        } = services;
        Self {
            unit,
            diagnostics,
            edits,
            names,
            speller,
            unused,
            hoisting,
            assumptions,
            closures,
            tail_calls,
        }
    }

    /// A lambda without captures is a function literal (N3266 4.3): its function's name will do.
    pub fn lower(&self) {
        return_type::note_assumptions(self.unit, self.assumptions);
        for id in
            self.unit.functions().filter(|&id| self.unit.program[id].kind == FunctionKind::Literal)
        {
            self.edits.replace(
                self.unit.program[id].span,
                Layer::Expression,
                self.names.marker(Key::Function(id)),
            );
        }
    }

    pub fn hoist_lambda(&self, id: FunctionId) {
        let function = &self.unit.program[id];
        let FunctionSyntax::Lambda(syntax) = function.syntax else { return };
        let is_used = function.context.evaluated
            && (function.kind == FunctionKind::Literal || self.closures.is_called(id))
            && !(self.unit.is_vouched && self.unit.is_folded(function.context, function.span));
        let unused = if is_used && !self.tail_calls.has_trampoline(id) {
            ""
        } else {
            self.unit.unused_attribute()
        };
        // An attribute of the user's may be `noinline`.
        let inline = match self.tail_calls.is_out_of_line(id) {
            true => "__attribute__((noinline)) ".into(),
            false if syntax.attributes.is_empty() => format!("{} ", self.unit.inline_keyword()),
            false => String::new(),
        };
        let (name, parameters) =
            (self.names.name_of(Key::Function(id)), self.lambda_parameters(id));
        let header = fragment![
            self.lambda_attributes(id, syntax, unused),
            "static ",
            inline,
            return_type::declare(self.unit, self.speller, id, fragment![name, parameters])
        ];
        self.hoisting.hoist_function(id, self.tail_calls.definition(id, header, " ".into()));
    }

    /// In a definition they go first, where they are the function's.
    fn lambda_attributes(&self, id: FunctionId, syntax: &ast::Lambda, unused: &str) -> Fragment {
        let hidden = self.closures.hidden_parameters(id).len();
        if hidden > 0 {
            syntax
                .attributes
                .iter()
                .for_each(|attribute| self.adapt_attribute(id, attribute, hidden));
        }
        let is_of_type = |attribute: &&ast::Attribute| {
            matches!(
                attribute_name(self.unit.source.word_at(attribute.name)),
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
            standard.chain([unused.into(), rounding::attribute(self.unit, id).into()]).chain(
                gnu.into_iter()
                    .map(|attribute| fragment!["__attribute__((", attribute.span, ")) "]),
            ),
            "",
        )
    }

    /// An attribute speaks of the lambda's own parameters, and `hidden` more now come before those.
    pub fn adapt_attribute(&self, id: FunctionId, attribute: &ast::Attribute, hidden: usize) {
        let (program, source) = (self.unit.program, self.unit.source);
        let first_position = match attribute_name(source.word_at(attribute.name)) {
            // The function now reads its captures through a pointer.
            "const" if program[id].closure.is_some() || program[id].lifted.is_some() => {
                return self.edits.replace_token(attribute.name, "__pure__");
            }
            name if COUNT_PARAMETERS.contains(&name) => 0,
            name if COUNT_PARAMETERS_AFTER_A_WORD.contains(&name) => 1,
            _ => return,
        };
        for argument in attribute.arguments.iter().skip(first_position) {
            let &ast::TypeOrExpr::Expr(position) = argument else { continue };
            let span = program.ast[position].span;
            let is_parameter_name = span.end == span.start + 1
                && source.kind(span.start) == TokenKind::Identifier
                && attribute_name(source.word_at(attribute.name)) == "callback";
            // Zero and -1 stand for no parameter.
            let shifted = match source.excerpt(span).parse::<usize>() {
                _ if is_parameter_name => continue,
                Ok(0) => continue,
                Ok(number) if source.bytes(span.start)[0] != b'0' => {
                    (number + hidden).to_string().into()
                }
                _ => fragment!["(", span, format!(") + {hidden} * (("), span, ") > 0)"],
            };
            self.edits.replace(span, Layer::Statement, shifted);
        }
    }

    fn lambda_parameters(&self, id: FunctionId) -> Fragment {
        let function = &self.unit.program[id];
        let hidden: Vec<String> = self
            .closures
            .hidden_parameters(id)
            .into_iter()
            .map(|(declaration, _)| declaration)
            .collect();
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
    pub fn name_unnamed_parameters(&self) {
        // Before C23 they are an extension, which another compiler may warn of.
        let takes_unnamed = self.unit.dialect.unnamed_parameters && self.unit.dialect.c23_keywords;
        let program = self.unit.program;
        for id in self.unit.functions() {
            let is_rewritten = program[id].is_moved() || !program[id].tail_statements.is_empty();
            if !self.tail_calls.has_step(id) && (takes_unnamed || !is_rewritten) {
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
                let name = self.names.fresh_local(program[id].context.item, "unnamed");
                self.names.give(Key::Hoisted(Entity::Symbol(parameter)), name.clone());
                self.unused.mark_unused(parameter);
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

    /// `_Self` designates the innermost function or lambda (N3266 clause 4).
    pub fn self_name(&self, context: Context, pos: Pos, id: FunctionId) {
        let (function, span) = (&self.unit.program[id], Span::token(pos));
        let after = (pos + 1..)
            .map(|pos| self.unit.source.kind(pos))
            .find(|&kind| kind != TokenKind::RParen);
        if function.is_lambda()
            && !function.passed_lengths.is_empty()
            && after != Some(TokenKind::LParen)
        {
            self.diagnostics.refuse(span, "this lambda takes array lengths beside its arguments, so `_Self` can only be called", "write the parameters' types");
        }
        let name = match function.symbol.map(Entity::Symbol) {
            None if function.closure.is_some() => self.names.environment(),
            None => self.names.marker(Key::Function(id)),
            Some(entity)
                if function.is_moved() || self.unit.is_visible(entity, At::new(context, span)) =>
            {
                self.names.marker(Key::Visible(entity))
            }
            Some(entity) => self.speller.unhidden(entity, At::new(context, span)),
        };
        self.edits.replace_token(pos, name);
    }

    /// A type-generic lambda in a void expression has no effect (N2638 6.5.2.6).
    pub fn ignore_lambda(&self, span: Span, statement: bool) {
        self.edits.replace(span, Layer::Expression, if statement { "(void)0" } else { "0" });
    }

    /// `return f();` in a `void` function is not ISO C (C23 6.8.7.5).
    pub fn void_return(&self, statement: Anchor, value: Span) {
        self.edits.replace(statement.span, Layer::Statement, fragment!["{ ", value, "; return; }"]);
    }
}
