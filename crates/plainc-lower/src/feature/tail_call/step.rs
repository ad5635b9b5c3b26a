//! What both kinds of trampoline share: splitting a function into its entry and its step.

use plainc_render::Piece;
use plainc_sema::types::{Spelling, Type};
use plainc_sema::{
    Entity, FunctionId, FunctionSyntax, Origin, SymbolId, TailCall, Usage, attribute_name,
};
use rustc_hash::FxHashSet;

use super::Method;
use super::TailCallLowering;
use crate::service::{Fragment, Key, Layer, fragment};
use crate::unit::At;

/// The attributes that are about the code of a body, and so go with it to the step.
const BODY_ATTRIBUTES: [&str; 8] = [
    "target",
    "optimize",
    "no_sanitize",
    "no_sanitize_address",
    "no_sanitize_thread",
    "no_sanitize_undefined",
    "section",
    "cold",
];

/// A chain's function type, written for file scope.
#[derive(Clone)]
pub(super) struct Shape {
    pub result: Spelling,
    /// A value to return where none is wanted, with a space before it; empty for `void`.
    pub nothing: String,
    pub arguments: Vec<Argument>,
}

#[derive(Clone)]
pub(super) struct Argument {
    pub name: String,
    pub ty: Type,
    pub declaration: String,
}

impl Shape {
    pub fn is_void(&self) -> bool {
        self.nothing.is_empty()
    }

    /// Declares a function with this result.
    pub fn function(&self, name: &str, parameters: &[String]) -> String {
        let list = if parameters.is_empty() { "void".into() } else { parameters.join(", ") };
        self.result.declare(&format!("{name}({list})"))
    }

    pub fn declarations(&self) -> Vec<String> {
        self.arguments.iter().map(|argument| argument.declaration.clone()).collect()
    }

    /// Each argument's name after a prefix such as `chain->`.
    pub fn names(&self, prefix: &str) -> Vec<String> {
        self.arguments.iter().map(|argument| format!("{prefix}{}", argument.name)).collect()
    }

    /// A statement that returns what a call gives.
    pub fn returning(&self, call: &str) -> String {
        if self.is_void() { format!("{{ {call}; return; }}") } else { format!("return {call};") }
    }

    /// The same, as a function's last statement.
    pub fn ending(&self, call: &str) -> String {
        format!("{}{call};", if self.is_void() { "" } else { "return " })
    }

    /// The start of a statement that keeps a call's result as `name`, and what returns it later.
    pub fn keeping(&self, name: &str) -> (String, String) {
        if self.is_void() {
            (String::new(), "return;".into())
        } else {
            (format!("{} = ", self.result.declare(name)), format!("return {name};"))
        }
    }
}

impl TailCallLowering<'_> {
    pub(super) fn shape(&self, id: FunctionId, at: At) -> Shape {
        let function = &self.unit.program[id];
        let result = self
            .unit
            .types
            .signature(function.ty)
            .map_or(function.ty, |signature| signature.result.unqualified());
        let mut arguments = Vec::new();
        for (index, &parameter) in function.parameters.iter().enumerate() {
            let (name, ty) = (
                self.names.fixed_local(&format!("argument{index}")),
                self.unit.storage_type(self.unit.program[parameter].ty),
            );
            arguments.push(Argument {
                declaration: self.speller.spell(ty, at).declare(&name),
                name,
                ty,
            });
        }
        Shape { result: self.speller.spell(result, at), nothing: self.nothing(id, at), arguments }
    }

    pub(super) fn nothing(&self, id: FunctionId, at: At) -> String {
        match self
            .unit
            .types
            .signature(self.unit.program[id].ty)
            .map(|signature| signature.result.unqualified())
        {
            Some(result)
                if self.unit.types.is_scalar(result) && !self.unit.types.is_nullptr(result) =>
            {
                " 0".into()
            }
            Some(result) if !self.unit.types.is_void(result) => {
                format!(" ({}){{0}}", self.speller.type_name(result, at))
            }
            _ => String::new(),
        }
    }

    /// Stores the arguments of a tail call in the chain.
    pub(super) fn store_arguments(
        &self,
        shape: &Shape,
        chain: &str,
        call: &TailCall,
        at: At,
    ) -> Vec<Fragment> {
        let pairs = shape.arguments.iter().zip(&call.arguments);
        pairs
            .map(|(argument, &value)| {
                self.stores
                    .store(
                        format!("{chain}->{}", argument.name).into(),
                        argument.ty,
                        value.into(),
                        at,
                    )
                    .and(";")
            })
            .collect()
    }

    fn parameter_name(&self, id: SymbolId) -> String {
        self.names.marker(Key::Visible(Entity::Symbol(id)))
    }

    /// The step's declaration. Its parameters are spelled anew, as pointers, because gcc warns
    /// where one declaration has an array and another a pointer.
    fn step_header(
        &self,
        id: FunctionId,
        shape: &Shape,
        extra: &[String],
        defining: bool,
    ) -> String {
        let (program, function) = (self.unit.program, &self.unit.program[id]);
        let read: FxHashSet<Entity> = program
            .references_in(function.braces)
            .iter()
            .filter(|reference| reference.usage == Usage::Evaluated)
            .map(|reference| reference.entity)
            .collect();
        let mut parameters: Vec<String> = self
            .closures
            .hidden_parameters(id)
            .into_iter()
            .map(|(declaration, _)| declaration)
            .collect();
        for &parameter in &function.parameters {
            let has_attributes = matches!(program[parameter].origins[..], [Origin::Parameter(syntax)] if !syntax.attributes.is_empty() || !syntax.specifiers.attributes.is_empty());
            let may_be_unused =
                defining && (has_attributes || !read.contains(&Entity::Symbol(parameter)));
            parameters.push(format!(
                "{}{}",
                if may_be_unused { self.unit.unused_attribute() } else { "" },
                self.parameter_declaration(id, parameter)
            ));
        }
        parameters.extend_from_slice(extra);
        shape.function(&self.steps[&id], &parameters)
    }

    /// Writes a parameter with the lengths that its own declaration gives it.
    pub(super) fn parameter_declaration(&self, id: FunctionId, parameter: SymbolId) -> String {
        let (program, ty, name) =
            (self.unit.program, self.unit.program[parameter].ty, self.parameter_name(parameter));
        let at = At::file_scope(program[id].context.item, program[id].span);
        let mut declaration = self.speller.spell_parameter(ty, at).declare(&name);
        for length in self.unit.types.variable_lengths(ty) {
            let text = self
                .speller
                .carried_length(length, Some(id))
                .unwrap_or_else(|| self.unit.source.excerpt(program[length].tokens));
            declaration = declaration.replacen("[*]", &format!("[{text}]"), 1);
        }
        declaration
    }

    /// The entry, under the function's own header, and then the step. `None` without a trampoline.
    pub(super) fn trampolined_definition(
        &self,
        id: FunctionId,
        header: &Fragment,
    ) -> Option<Fragment> {
        let function = &self.unit.program[id];
        self.steps.get(&id)?;
        let at = At::file_scope(function.context.item, function.span);
        let shape = self.shape(id, at);
        let mut arguments: Vec<String> =
            self.closures.hidden_parameters(id).into_iter().map(|(_, name)| name).collect();
        arguments
            .extend(function.parameters.iter().map(|&parameter| self.parameter_name(parameter)));
        let (entry, extra, specifiers) = match self.method(id) {
            Method::Group(group) => (
                self.group_entry(group, id, &shape, arguments),
                self.group_step_parameters(group),
                format!("static {} ", self.unit.inline_keyword()),
            ),
            Method::Open(family) => (
                self.open_entry(family, id, &shape, arguments),
                self.open_step_parameters(family),
                "static ".into(),
            ),
            _ => return None,
        };
        let mut ahead = Fragment::default();
        if self.is_open(id) {
            ahead = fragment![
                "static ",
                self.step_header(id, &shape, &extra, false),
                ";",
                Piece::Newline
            ];
        }
        if let FunctionSyntax::Definition(definition) = function.syntax {
            // Calls from the steps may no longer name it.
            if function.symbol.is_some_and(|symbol| self.unit.program[symbol].internal) {
                self.unused.mark_specifiers_unused(&definition.specifiers);
            }
            if self.is_open(id) {
                self.edits.wrap(
                    definition.specifiers.span,
                    Layer::Conversion,
                    "",
                    " __attribute__((noinline))",
                );
            }
        }
        let step = fragment![
            self.body_attributes(id),
            specifiers,
            self.step_header(id, &shape, &extra, true),
            " ",
            function.braces
        ];
        Some(fragment![ahead, header.clone(), " ", Fragment::block(entry), Piece::Newline, step])
    }

    fn body_attributes(&self, id: FunctionId) -> Fragment {
        let attributes: Vec<_> = match self.unit.program[id].syntax {
            FunctionSyntax::Definition(definition) => {
                definition.specifiers.attributes.iter().chain(&definition.attributes).collect()
            }
            FunctionSyntax::Lambda(lambda) => lambda.attributes.iter().collect(),
        };
        let kept = attributes.into_iter().filter(|attribute| {
            BODY_ATTRIBUTES.contains(&attribute_name(self.unit.source.word_at(attribute.name)))
        });
        Fragment::join(
            kept.map(|attribute| {
                fragment![
                    "__attribute__((",
                    plainc_syntax::Span::new(attribute.name, attribute.span.end),
                    ")) "
                ]
            }),
            "",
        )
    }
}
