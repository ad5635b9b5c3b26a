//! The checker: one walk over the syntax tree, in source order.
//!
//! Each node is checked once. That holds for a type-generic lambda too: the rules give it a single
//! use, so its body is checked at that use, with the types that the use supplies.

mod assignable;
mod attribute;
mod attribute_names;
mod block;
mod builtin;
mod call;
mod capture;
mod constant;
mod conversion;
mod declaration;
mod declarator;
mod defer;
mod expr;
mod function;
mod inference;
mod initializer;
mod lambda;
mod linkage;
mod more_constants;
mod nested;
mod operator;
mod pragma;
mod return_type;
mod rule;
mod scope;
mod specifier;
mod stmt;
mod tag;
mod tail_call;
mod type_macro;

use std::collections::BTreeSet;
use std::ops::{Deref, DerefMut};

use plainc_syntax::ast::{Ast, ItemKind};
use plainc_syntax::{Diagnostic, Name, Pos, Source, Span};
use plainc_target::{Dialect, Family, Toolchain};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::attribute_names::attribute_name;
use self::function::Returns;
use self::linkage::Linkage;
use self::scope::Scopes;
pub use self::specifier::find_keyword;
use self::stmt::OpenSwitch;
use crate::eval::{Machine, Traits};
use crate::hir::{Expr, ExprId, ExprKind, Stmt, StmtId};
use crate::types::{Type, Types};
use crate::{
    Anchor, Answer, ConstexprLevel, Context, Deduction, Extras, FunctionId, Home, LayoutPragmas,
    Limits, PackPragmas, Position, Premise, Program, RoundingPragmas, Sequence, Site, SymbolId,
};

/// Checks the parsed items of a unit. Only marked items give diagnostics and sites.
pub fn check<'a>(
    source: &'a Source,
    ast: &'a Ast,
    toolchain: &'a Toolchain,
    level: ConstexprLevel,
    limits: Limits,
) -> Program<'a> {
    check_with(source, ast, toolchain, level, limits, Extras::default())
}

pub fn check_with<'a>(
    source: &'a Source,
    ast: &'a Ast,
    toolchain: &'a Toolchain,
    level: ConstexprLevel,
    limits: Limits,
    extras: Extras<'a>,
) -> Program<'a> {
    let program = Program {
        source,
        ast,
        types: Types::new(toolchain),
        pack: PackPragmas::new(source, toolchain.compiler.family),
        layout_pragmas: LayoutPragmas::new(source, toolchain.compiler.family),
        rounding: RoundingPragmas::new(source, toolchain),
        symbols: Vec::new(),
        functions: Vec::new(),
        vlas: Vec::new(),
        exprs: Vec::with_capacity(ast.exprs.len() * 2),
        stmts: Vec::new(),
        references: Vec::new(),
        designators: Vec::new(),
        unresolved: Vec::new(),
        static_constants: FxHashMap::default(),
        sites: Vec::new(),
        premises: Vec::new(),
        diagnostics: Vec::new(),
        globals: FxHashMap::default(),
        bindings: FxHashMap::default(),
        typed: vec![None; ast.exprs.len()],
    };
    let mut checker = Checker {
        machine: Machine::new(&program, limits),
        program,
        level,
        extras,
        type_macros: FxHashMap::default(),
        linkage: Linkage::new(source, ast),
        checked_pragmas: FxHashSet::default(),
        item: 0,
        clock: 0,
        scopes: Scopes::default(),
        frames: vec![Frame::default()],
        unfinished: BTreeSet::new(),
        undeduced: FxHashSet::default(),
        first_uses: FxHashMap::default(),
        inner_labels: FxHashMap::default(),
        initializing: None,
        last_traits: Traits::default(),
    };
    checker.declare_builtin_types();
    for (index, item) in ast.items.iter().enumerate() {
        checker.item = index;
        let start = checker.item_start();
        match &item.kind {
            ItemKind::Parsed(statement) => _ = checker.statement(*statement, Position::FileScope),
            ItemKind::Opaque { names, tags } => checker.declare_opaque(names, tags),
        }
        checker.report_unfinished();
        checker.lift_nested_functions(start);
        checker.inner_labels.clear();
    }
    let mut program = checker.program;
    program.references.sort_by_key(|reference| reference.pos);
    program.premises.sort_by_key(|premise| premise.span.start);
    program.bindings.values_mut().for_each(|list| list.sort_by_key(|(scope, _)| scope.start));
    program.name_mistakes_behind_refusals();
    program.diagnostics.sort_by_key(|diagnostic| diagnostic.primary.span.start);
    program.offer_missing_captures();
    program
}

struct Checker<'a> {
    program: Program<'a>,
    machine: Machine,
    level: ConstexprLevel,
    extras: Extras<'a>,
    type_macros: FxHashMap<String, Type>,
    linkage: Linkage,
    checked_pragmas: FxHashSet<usize>,
    item: usize,
    clock: Sequence,
    scopes: Scopes,
    /// File scope, then each open function or lambda.
    frames: Vec<Frame>,
    /// Type-generic lambdas, and `_Self`s of closures, that have not met their one valid use.
    unfinished: BTreeSet<ExprId>,
    /// Objects and functions whose `auto` is not resolved yet.
    undeduced: FxHashSet<SymbolId>,
    /// Where each local function was first evaluated.
    first_uses: FxHashMap<SymbolId, Pos>,
    /// The labels of this item's finished lambdas and local functions.
    inner_labels: FxHashMap<Name, Pos>,
    /// The first token of the initialiser being checked, and the name of its object.
    initializing: Option<(Pos, Name)>,
    /// What the latest evaluation depended on.
    last_traits: Traits,
}

/// The state of the walk within one function.
#[derive(Default)]
struct Frame {
    function: Option<FunctionId>,
    /// The body has not begun.
    in_header: bool,
    statement: Option<Anchor>,
    /// How many unevaluated operands, constant expressions and prototypes are open.
    unevaluated: u32,
    constant: u32,
    prototypes: u32,
    /// The declarator being checked cannot have a variable length array.
    needs_fixed_lengths: bool,
    /// Uses of outer automatic objects that have needed no capture so far.
    uncaptured: Vec<ExprId>,
    /// `Some(true)` under `[&]`, and `Some(false)` under `[=]`.
    default_by_lvalue: Option<bool>,
    implicit_captures: FxHashMap<SymbolId, SymbolId>,
    evaluated_names: Option<FxHashSet<Name>>,
    returns: Returns,
    /// The first token of each open loop or `switch`, outermost first.
    breakables: Vec<Pos>,
    loops: u32,
    switches: Vec<OpenSwitch>,
    label_uses: Vec<Pos>,
    /// Assignments that the constexpr rules have still to accept as whole statements.
    assignments: Vec<ExprId>,
    live: Live,
    has_defer: bool,
}

/// What leaving the open blocks of a function would have to undo.
#[derive(Clone, Copy, Default)]
struct Live {
    cleanup: Option<Span>,
    defer: bool,
    vla: bool,
}

impl<'a> Deref for Checker<'a> {
    type Target = Program<'a>;
    fn deref(&self) -> &Program<'a> {
        &self.program
    }
}

impl<'a> DerefMut for Checker<'a> {
    fn deref_mut(&mut self) -> &mut Program<'a> {
        &mut self.program
    }
}

impl<'a> Checker<'a> {
    fn frame(&self) -> &Frame {
        self.frames.last().expect("file scope is always open")
    }

    fn frame_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("file scope is always open")
    }

    fn dialect(&self) -> Dialect {
        self.types.toolchain.dialect
    }

    fn is_gcc(&self) -> bool {
        self.types.toolchain.compiler.family == Family::Gcc
    }

    fn is_evaluated(&self) -> bool {
        self.frame().unevaluated == 0
    }

    fn tick(&mut self) -> Sequence {
        self.clock += 1;
        self.clock
    }

    fn here(&self) -> Home {
        Home {
            item: self.item,
            function: self.frame().function,
            file_scope: self.scopes.at_file_scope(),
        }
    }

    fn context(&self) -> Context {
        let Frame { function, statement, .. } = *self.frame();
        Context {
            item: self.item,
            function,
            statement,
            evaluated: self.is_evaluated(),
            sequence: self.clock,
        }
    }

    fn deduction(&self, value: ExprId, tokens: Span) -> Deduction {
        Deduction { context: self.context(), tokens, value }
    }

    fn is_marked(&self) -> bool {
        self.ast.items[self.item].marked
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        if self.is_marked() {
            self.diagnostics.push(diagnostic);
        }
    }

    fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    fn site(&mut self, site: Site<'a>) {
        if self.is_marked() {
            let context = self.context();
            self.sites.push((context, site));
        }
    }

    fn premise(&mut self, span: Span, answer: Answer<'a>) {
        let context = self.context();
        self.premises.push(Premise { context, span, answer });
    }

    /// Notes the value of an integer constant that plainc got from its model of the compiler.
    fn answered(&mut self, id: ExprId) -> ExprId {
        let Expr { ref kind, ty, span, .. } = self[id];
        if let (&ExprKind::Scalar(bits), Some(class)) = (kind, self.types.int_class(ty))
            && let Ok(value) = class.to_big(bits).try_into()
        {
            self.premise(span, Answer::Value(value));
        }
        id
    }

    fn word(&self, pos: Pos) -> &'a str {
        self.program.source.word_at(pos)
    }

    fn ty(&self, id: ExprId) -> Type {
        self[id].ty
    }

    fn add(&mut self, kind: ExprKind, ty: Type, span: Span) -> ExprId {
        use ExprKind::*;
        let extended = kind.operands().any(|operand| self[operand].extended);
        let has_effects = kind.operands().any(|operand| self[operand].has_effects)
            || matches!(
                kind,
                Assign(..)
                    | Modify { .. }
                    | Call { .. }
                    | Statements { .. }
                    | Builtin(..)
                    | Opaque(_)
                    | RunTime(_)
            );
        self.exprs.push(Expr { kind, ty, span, lvalue: false, extended, has_effects });
        ExprId(self.exprs.len() as u32 - 1)
    }

    fn add_lvalue(&mut self, kind: ExprKind, ty: Type, span: Span) -> ExprId {
        let id = self.add(kind, ty, span);
        self[id].lvalue = true;
        id
    }

    /// An expression of unknown type. The cause is an operand's, if one is unknown too.
    fn untyped(&mut self, operands: Vec<ExprId>, span: Span) -> ExprId {
        let cause = operands.iter().find_map(|&operand| self.types.unknown_cause(self.ty(operand)));
        let ty = self.types.unknown(cause.unwrap_or(span));
        self.add(ExprKind::Opaque(operands), ty, span)
    }

    fn add_stmt(&mut self, stmt: Stmt) -> StmtId {
        self.stmts.push(stmt);
        StmtId(self.stmts.len() as u32 - 1)
    }
}
