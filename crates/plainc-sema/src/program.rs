//! What the checker found: symbols, functions, and who refers to what.

use std::ops::{Index, IndexMut};

use plainc_syntax::ast::{self, Ast};
use plainc_syntax::{Diagnostic, Name, Pos, Source, Span};
use plainc_target::{Family, IntKind};
use rustc_hash::FxHashMap;

use crate::hir::{Expr, ExprId, ExprKind, Init, LibraryFunction, Stmt, StmtId};
use crate::types::{Namer, TagId, Type, Types, VlaId};
use crate::{
    Anchor, Context, Deduction, Defers, FunctionId, Home, LayoutPragmas, Lifted, PackPragmas,
    Premise, RoundingPragmas, Sequence, Site, SymbolId, TailStatement,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Entity {
    Symbol(SymbolId),
    Tag(TagId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Automatic,
    Register,
    Static,
    Thread,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Typedef,
    /// The value's bits, if they are known.
    Enumerator(TagId, Option<u128>),
    Object(Storage),
    Function,
    /// A capture as its closure's body sees it: an index into [`Function::captures`].
    Capture(usize),
    /// A value capture as the later captures of its clause see it.
    EarlierCapture(FunctionId, usize),
    /// Declared by an item that could not be parsed.
    Opaque,
}

#[derive(Clone, Copy, Debug)]
pub enum Origin<'a> {
    Declarator {
        declaration: &'a ast::Declaration,
        index: usize,
        statement: Anchor,
        completed: Sequence,
    },
    Parameter(&'a ast::Parameter),
    Definition(&'a ast::FunctionDefinition),
}

impl<'a> Origin<'a> {
    pub fn specifiers(&self) -> &'a ast::Specifiers {
        match self {
            Origin::Declarator { declaration, .. } => &declaration.specifiers,
            Origin::Parameter(parameter) => &parameter.specifiers,
            Origin::Definition(definition) => &definition.specifiers,
        }
    }
}

#[derive(Debug)]
pub struct Symbol<'a> {
    pub name: Name,
    pub pos: Pos,
    pub kind: SymbolKind,
    pub ty: Type,
    pub home: Home,
    /// When its last declaration, initialiser or body ended.
    pub completed: Sequence,
    pub origins: Vec<Origin<'a>>,
    pub has_linkage: bool,
    pub internal: bool,
    pub constexpr: bool,
    /// Another definition may replace this one when linking.
    pub weak: bool,
    /// It may be another name for some object or function.
    pub(crate) is_alias: bool,
    /// A typedef whose attributes are part of the type, such as `may_alias` or `aligned`.
    pub marks_type: bool,
    /// An object with a `cleanup` attribute.
    pub has_cleanup: bool,
    /// A typedef that is really this macro.
    pub as_macro: Option<String>,
    /// clang's `__block`.
    pub shared_with_blocks: bool,
    pub definition: Option<FunctionId>,
    /// The value of an automatic `constexpr` object, for code that is moved away from it.
    pub value: Option<crate::Value>,
    /// The initialiser of a `static const` object that constants may read.
    pub readable: Option<Init>,
    /// What it is, if it is a function of the C library that constants may call.
    pub library: Option<LibraryFunction>,
    pub(crate) align: Option<u64>,
    pub address_taken: bool,
    pub(crate) modified: bool,
    /// A parameter declared as an array.
    pub(crate) array_parameter: bool,
    /// The types of a function with clang's `overloadable` attribute.
    pub overloads: Vec<Type>,
}

impl Symbol<'_> {
    pub(crate) fn new(name: Name, pos: Pos, kind: SymbolKind, ty: Type, home: Home) -> Self {
        Self {
            name,
            pos,
            kind,
            ty,
            home,
            completed: 0,
            origins: Vec::new(),
            has_linkage: false,
            internal: false,
            constexpr: false,
            weak: false,
            is_alias: false,
            marks_type: false,
            has_cleanup: false,
            as_macro: None,
            shared_with_blocks: false,
            definition: None,
            value: None,
            readable: None,
            library: None,
            align: None,
            address_taken: false,
            modified: false,
            array_parameter: false,
            overloads: Vec::new(),
        }
    }

    /// A `static` function in a block.
    pub fn is_local_function(&self) -> bool {
        self.kind == SymbolKind::Function && !self.has_linkage && self.internal
    }

    pub fn is_nested_function(&self) -> bool {
        self.kind == SymbolKind::Function && !self.has_linkage && !self.internal
    }

    pub fn is_automatic(&self) -> bool {
        matches!(
            self.kind,
            SymbolKind::Object(Storage::Automatic | Storage::Register)
                | SymbolKind::Capture(_)
                | SymbolKind::EarlierCapture(..)
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    File,
    /// A `static` function in a block.
    Local,
    /// A GNU nested function, which stays where it is. One that is lowered becomes `Local`.
    Nested,
    /// One of clang's blocks, which stays where it is.
    Block,
    Literal,
    Closure,
}

#[derive(Clone, Copy, Debug)]
pub enum FunctionSyntax<'a> {
    Definition(&'a ast::FunctionDefinition),
    Lambda(&'a ast::Lambda),
    Block(&'a ast::BlockLiteral),
}

#[derive(Clone, Debug)]
pub struct Capture {
    pub symbol: SymbolId,
    pub by_lvalue: bool,
    /// The object that is captured, unless the capture has an initialiser.
    pub source: Option<SymbolId>,
    /// The value, or the address, to store.
    pub value: ExprId,
    /// The tokens of the initialiser or name; `None` for an implicit capture.
    pub tokens: Option<Span>,
    /// The symbol by which a later capture evaluates this one, if any does.
    pub as_earlier: Option<SymbolId>,
}

#[derive(Debug)]
pub struct Function<'a> {
    pub kind: FunctionKind,
    pub syntax: FunctionSyntax<'a>,
    pub span: Span,
    /// The braces of the body.
    pub braces: Span,
    /// Where the definition or the lambda expression stands.
    pub context: Context,
    pub symbol: Option<SymbolId>,
    /// The object that a lambda initialises, which lends it a name.
    pub initializes: Option<Name>,
    pub ty: Type,
    pub parameters: Vec<SymbolId>,
    pub captures: Vec<Capture>,
    pub closure: Option<TagId>,
    /// Run-time lengths that the captured types have, stored in the closure.
    pub captured_lengths: Vec<VlaId>,
    /// Run-time lengths that `auto` parameters got from their arguments, passed beside them.
    pub passed_lengths: Vec<VlaId>,
    pub completed: Sequence,
    pub defers: Defers,
    pub tail_statements: Vec<TailStatement>,
    /// The bytes of its automatic objects, or `None` if there is no bound.
    pub frame_size: Option<u64>,
    pub calls_alloca: bool,
    /// The value of the `return` that gives it its type, if that is deduced.
    pub deduced_from: Option<Deduction>,
    /// A constant that it took part in would differ if its `a * b + c` were rounded only once.
    pub needs_separate_rounding: bool,
    pub lifted: Option<Lifted>,
    /// `None` until the end of the body.
    pub(crate) body: Option<StmtId>,
    pub(crate) labels: FxHashMap<Name, Pos>,
    pub(crate) constexpr: bool,
    /// Why a lambda is not implicitly constexpr.
    pub(crate) broken_rule: Option<(Span, String)>,
}

impl<'a> Function<'a> {
    pub fn is_lambda(&self) -> bool {
        matches!(self.kind, FunctionKind::Literal | FunctionKind::Closure)
    }

    /// Whether lowering moves it to file scope.
    pub fn is_moved(&self) -> bool {
        self.is_lambda() || self.kind == FunctionKind::Local
    }

    /// The outer objects that a lowered nested function is given.
    pub fn handed(&self) -> &[crate::Handed] {
        self.lifted.as_ref().map_or(&[], |lifted| &lifted.objects)
    }

    pub fn parameter_syntax(&self) -> Option<&'a ast::Parameters> {
        match self.syntax {
            FunctionSyntax::Lambda(lambda) => lambda.parameters.as_ref(),
            FunctionSyntax::Block(block) => {
                block.parameters.as_ref().or_else(|| own_parameters(&block.ty.as_ref()?.declarator))
            }
            FunctionSyntax::Definition(definition) => own_parameters(&definition.declarator),
        }
    }
}

/// The derivation that applies to the declared name itself.
pub fn first_derivation(declarator: &ast::Declarator) -> Option<&ast::Derivation> {
    declarator.derivations.iter().find(|step| !matches!(step, ast::Derivation::Annotated { .. }))
}

pub(crate) fn own_parameters(declarator: &ast::Declarator) -> Option<&ast::Parameters> {
    match first_derivation(declarator)? {
        ast::Derivation::Function(parameters) => Some(parameters),
        _ => None,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Declaration,
    Evaluated,
    /// The target of a plain assignment.
    Stored,
    Unevaluated,
}

/// One token that names a symbol or a tag.
#[derive(Clone, Copy, Debug)]
pub struct Reference {
    pub pos: Pos,
    pub entity: Entity,
    pub usage: Usage,
    pub function: Option<FunctionId>,
}

#[derive(Debug)]
pub struct Vla {
    pub length: ExprId,
    pub tokens: Span,
    /// Objects and typedefs whose types have this length.
    pub holders: Vec<SymbolId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Ordinary,
    Tag,
}

pub struct Program<'a> {
    pub source: &'a Source,
    pub ast: &'a Ast,
    pub types: Types<'a>,
    pub pack: PackPragmas,
    pub layout_pragmas: LayoutPragmas,
    pub rounding: RoundingPragmas,
    pub symbols: Vec<Symbol<'a>>,
    pub functions: Vec<Function<'a>>,
    pub vlas: Vec<Vla>,
    pub exprs: Vec<Expr>,
    pub(crate) stmts: Vec<Stmt>,
    /// In token order.
    pub references: Vec<Reference>,
    /// The members that designators name.
    pub(crate) designators: Vec<(Pos, TagId, u32)>,
    /// The identifiers that no declaration was found for, and that are not the compiler's own.
    pub(crate) unresolved: Vec<Pos>,
    /// The values of the smaller `constexpr` objects that are not automatic.
    pub(crate) static_constants: FxHashMap<SymbolId, crate::Value>,
    pub sites: Vec<(Context, Site<'a>)>,
    /// In token order.
    pub premises: Vec<Premise<'a>>,
    pub diagnostics: Vec<Diagnostic>,
    /// The ordinary names of file scope.
    pub globals: FxHashMap<Name, SymbolId>,
    /// For each name, the block-scope declarations and where they are in scope, in token order.
    pub(crate) bindings: FxHashMap<(Name, Namespace), Vec<(Span, Entity)>>,
    /// The typed form of each expression of the syntax tree that was checked.
    pub typed: Vec<Option<ExprId>>,
}

macro_rules! arena {
    ($id:ty, $field:ident, $element:ty) => {
        impl<'a> Index<$id> for Program<'a> {
            type Output = $element;
            fn index(&self, id: $id) -> &Self::Output {
                &self.$field[id.index()]
            }
        }

        impl<'a> IndexMut<$id> for Program<'a> {
            fn index_mut(&mut self, id: $id) -> &mut Self::Output {
                &mut self.$field[id.index()]
            }
        }
    };
}

arena!(SymbolId, symbols, Symbol<'a>);
arena!(FunctionId, functions, Function<'a>);
arena!(VlaId, vlas, Vla);
arena!(ExprId, exprs, Expr);
arena!(StmtId, stmts, Stmt);

impl<'a> Program<'a> {
    pub fn name_of(&self, symbol: SymbolId) -> &'a str {
        self.source.names.spelling(self[symbol].name)
    }

    /// The value of `__func__`.
    pub fn function_name(&self, function: FunctionId) -> &'a str {
        self[function].symbol.map_or("lambda", |symbol| self.name_of(symbol))
    }

    pub fn home(&self, entity: Entity) -> Home {
        match entity {
            Entity::Symbol(symbol) => self[symbol].home,
            Entity::Tag(tag) => self.types[tag].home,
        }
    }

    /// The file-scope symbol behind a block-scope `extern` declaration, or the symbol itself.
    pub fn linked(&self, symbol: SymbolId) -> SymbolId {
        let global = self.globals.get(&self[symbol].name).copied();
        global
            .filter(|&global| self[symbol].has_linkage && self[global].has_linkage)
            .unwrap_or(symbol)
    }

    /// The object behind a chain of lvalue captures.
    pub fn shared_object(&self, mut id: SymbolId) -> SymbolId {
        while let (SymbolKind::Capture(index), Some(closure)) =
            (self[id].kind, self[id].home.function)
        {
            match self[closure].captures[index] {
                Capture { by_lvalue: true, source: Some(source), .. } => id = source,
                _ => break,
            }
        }
        id
    }

    /// The block-scope declaration that `name` refers to at `pos`, if any.
    pub fn block_scope_meaning(&self, name: Name, space: Namespace, pos: Pos) -> Option<Entity> {
        let (bindings, pos) =
            (self.bindings.get(&(name, space))?, self.source.position_in_unit(pos));
        let started = &bindings[..bindings.partition_point(|(scope, _)| scope.start <= pos)];
        let item = self.ast.items.partition_point(|item| item.span.end <= pos);
        let item_start = self.ast.items.get(item)?.span.start;
        let in_item = started.iter().rev().take_while(|(scope, _)| scope.start >= item_start);
        in_item.filter(|(scope, _)| scope.contains(pos)).map(|&(_, entity)| entity).next()
    }

    pub fn references_in(&self, span: Span) -> &[Reference] {
        let first = self.references.partition_point(|reference| reference.pos < span.start);
        let end = self.references.partition_point(|reference| reference.pos < span.end);
        &self.references[first..end.max(first)]
    }

    /// The function's designator, if the callee names one directly.
    pub fn designator(&self, mut callee: ExprId) -> Option<&ExprKind> {
        loop {
            match &self[callee].kind {
                ExprKind::Decay(inner) | ExprKind::Deref(inner) | ExprKind::AddressOf(inner) => {
                    callee = *inner;
                }
                kind @ (ExprKind::Symbol { .. } | ExprKind::Function(_)) => {
                    return self.types.is_function(self[callee].ty).then_some(kind);
                }
                _ => return None,
            }
        }
    }

    /// The width of the bit-field that a value comes straight from.
    pub fn bit_width(&self, mut id: ExprId) -> Option<u32> {
        let is_gcc = self.types.toolchain.compiler.family == Family::Gcc;
        loop {
            id = match self[id].kind {
                ExprKind::Member { tag, field, .. } => return self.types.field(tag, field).width,
                ExprKind::Load(inner) | ExprKind::Assign(inner, _) | ExprKind::Comma(_, inner) => {
                    inner
                }
                ExprKind::Modify { target, postfix, .. } if !postfix || is_gcc => target,
                ExprKind::Statements { value: Some(value), .. } if is_gcc => value,
                _ => return None,
            };
        }
    }

    /// The body of a macro at the end of the unit, if the preprocessed text has the definitions.
    pub fn macro_value(&self, name: &str) -> Option<&'a str> {
        crate::pragma::macro_value(self.source, name, u32::MAX).flatten()
    }

    pub fn size_type(&self) -> Type {
        self.typedef_if_declared("size_t", self.types.target().size_type)
    }

    /// The standard typedef for a type, so that output reads `size_t` wherever that is declared.
    pub(crate) fn typedef_if_declared(&self, name: &str, kind: IntKind) -> Type {
        let plain = self.types.integer(kind);
        let symbol = self.source.names.find(name).and_then(|name| self.globals.get(&name));
        let typedef =
            symbol.filter(|&&id| self[id].kind == SymbolKind::Typedef).map(|&id| self[id].ty);
        typedef.filter(|&ty| self.types.compatible(ty, plain)).unwrap_or(plain)
    }

    /// The type in C, for a message.
    pub fn describe(&self, ty: Type) -> String {
        self.describe_as(ty, "")
    }

    /// The same, as a declaration of `name`.
    pub(crate) fn describe_as(&self, ty: Type, name: &str) -> String {
        match self.types.spell(ty, &mut MessageNamer(self)) {
            Ok(spelling) => spelling.declare(name),
            Err(_) if name.is_empty() => "an unknown type".into(),
            Err(_) => name.into(),
        }
    }
}

struct MessageNamer<'p, 'a>(&'p Program<'a>);

impl Namer for MessageNamer<'_, '_> {
    fn typedef(&mut self, symbol: SymbolId) -> Option<String> {
        self.0[symbol].as_macro.clone().or_else(|| Some(self.0.name_of(symbol).into()))
    }

    fn tag(&mut self, tag: TagId) -> String {
        let tag = &self.0.types[tag];
        match (tag.closure, tag.name) {
            (Some(_), _) => "closure".into(),
            (_, Some(name)) => {
                format!("{} {}", tag.kind.keyword(), self.0.source.names.spelling(name))
            }
            (_, None) => format!("{} {{...}}", tag.kind.keyword()),
        }
    }

    fn length(&mut self, length: VlaId) -> Option<String> {
        Some(self.0.source.excerpt(self.0[length].tokens))
    }

    fn nullptr(&mut self) -> String {
        "nullptr_t".into()
    }
}
