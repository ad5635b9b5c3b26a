//! The state of lowering one unit, and the order of its steps.

use std::collections::BTreeMap;

use plainc_render::Piece;
use plainc_sema::types::Types;
use plainc_sema::{Context, FunctionId, Program, Site};
use plainc_syntax::{Code, Diagnostic, Pos, Source, Span};
use plainc_target::Dialect;
use rustc_hash::FxHashMap;

use crate::Options;
use crate::feature::{Closures, TailPlan};
use crate::service::{Bodies, Edits, Hoisting, Names, Places, Temporaries, Unused};

pub(crate) struct Lowering<'a> {
    pub program: &'a Program<'a>,
    pub source: &'a Source,
    pub types: &'a Types<'a>,
    pub dialect: Dialect,
    pub options: &'a Options,
    pub diagnostics: Vec<Diagnostic>,
    pub edits: Edits,
    pub names: Names,
    pub hoisting: Hoisting,
    pub places: Places,
    pub temporaries: Temporaries,
    pub bodies: Bodies,
    pub unused: Unused,
    pub closures: Closures,
    pub tail: TailPlan,
    /// For each function, the start and end of its outermost folded constants.
    folds: FxHashMap<Option<FunctionId>, BTreeMap<Pos, Pos>>,
}

impl<'a> Lowering<'a> {
    pub fn new(program: &'a Program<'a>, options: &'a Options) -> Self {
        let mut folds: FxHashMap<_, BTreeMap<Pos, Pos>> = FxHashMap::default();
        // An enclosing fold is recorded after those within it.
        for (context, site) in program.sites.iter().rev() {
            if let Site::Fold { span, .. } = site {
                let known = folds.entry(context.function).or_default();
                if !encloses(known, *span) {
                    known.insert(span.start, span.end);
                }
            }
        }
        Self {
            program,
            source: program.source,
            types: &program.types,
            dialect: program.types.toolchain.dialect,
            options,
            diagnostics: Vec::new(),
            edits: Edits::default(),
            names: Names::new(program, options),
            hoisting: Hoisting::default(),
            places: Places::new(program),
            temporaries: Temporaries::default(),
            bodies: Bodies::default(),
            unused: Unused::default(),
            closures: Closures::default(),
            tail: TailPlan::default(),
            folds,
        }
    }

    pub fn run(&mut self) -> Option<Vec<Piece>> {
        self.name_functions();
        self.plan_closures();
        self.plan_tail_calls();
        self.name_unnamed_parameters();
        self.respell_keywords();

        for (context, site) in &self.program.sites {
            self.lower_site(*context, site);
        }
        // After the sites, since a closure may capture an array that an update has relocated.
        self.lower_lambdas();
        self.lower_local_functions();
        self.lower_conventions();
        self.lower_tail_calls();
        self.lower_inline_definitions();
        self.declare_temporaries();
        self.open_bodies();
        self.assemble()
    }

    fn lower_site(&mut self, context: Context, site: &'a Site<'a>) {
        match *site {
            Site::Fold { span, ty, ref value, initializes, target_dependent } => {
                self.fold(context, span, ty, value, initializes);
                self.warn_of_target_value(span, ty, value, target_dependent);
            }
            Site::Call { span, callee, callee_value, function } => {
                self.call(context, span, callee, callee_value, function)
            }
            Site::IgnoredLambda { span, statement } => self.ignore_lambda(span, statement),
            Site::SelfName { pos, function } => self.self_name(context, pos, function),
            Site::FunctionName(pos) => self.function_name(context, pos),
            Site::Inferred { specifiers, ty, ref declarators, standard } => {
                self.inferred(context, specifiers, ty, declarators, standard)
            }
            Site::QualifiedArray(span) => self.qualified_array(span),
            Site::Braced { braces, value } => self.unbrace(braces, value),
            Site::VoidReturn { statement, value } => self.void_return(statement, value),
            Site::ConstexprObjects { declaration, base, inferred, skippable } => {
                self.constexpr_objects(context, declaration, base, inferred, skippable)
            }
            Site::ConstexprFunction(specifiers) => self.constexpr_function(specifiers),
            Site::StoredLiteral { expr, ty } => self.stored_literal(context, expr, ty),
            Site::Update { target, ref list } if !self.is_folded(context, list.braces) => {
                self.update(context, target, list)
            }
            Site::EmptyInitializer { braces, ty, target } => {
                self.empty_initializer(context, braces, ty, target)
            }
            Site::Nullptr { pos, typed } => self.nullptr(context, pos, typed),
            Site::NullptrType(pos) => self.nullptr_type(context, pos),
            Site::NullptrToPointer { span, ty } => self.nullptr_to_pointer(context, span, ty),
            Site::TypeofUnqual { span, operand } => self.typeof_unqual(context, span, operand),
            Site::TerseAssertion { span, condition } => self.terse_assertion(span, condition),
            Site::Update { .. } | Site::Convention { .. } => {}
        }
    }

    /// Whether these tokens vanish into a folded constant.
    pub fn is_folded(&self, context: Context, span: Span) -> bool {
        self.folds.get(&context.function).is_some_and(|folds| encloses(folds, span))
    }

    /// The functions of the items that may be lowered.
    pub fn functions(&self) -> impl Iterator<Item = FunctionId> + use<'a> {
        let program = self.program;
        let all = (0..program.functions.len() as u32).map(FunctionId);
        all.filter(move |&id| program.ast.items[program[id].context.item].marked)
    }

    pub fn refuse(&mut self, span: Span, message: impl Into<String>, help: &str) {
        self.diagnostics.push(Diagnostic::error(Code::CannotLower, span, message).help(help));
    }

    pub fn inline_keyword(&self) -> &'static str {
        if self.dialect.c99_keywords { "inline" } else { "__inline__" }
    }
}

fn encloses(folds: &BTreeMap<Pos, Pos>, span: Span) -> bool {
    folds.range(..=span.start).next_back().is_some_and(|(_, &end)| span.end <= end)
}
