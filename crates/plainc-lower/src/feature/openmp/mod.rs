//! Keeps OpenMP's data sharing right for an object that lowering reaches through a pointer, as it
//! does an lvalue capture. A clause on the pointer would share or copy the wrong thing.
//!
//! ```c
//! // before, in a `[&]` closure
//! #pragma omp parallel firstprivate(seed) shared(count)
//! work(seed++, &count);
//! // after
//! { int plainc_seed = *seed;
//! #pragma omp parallel firstprivate(plainc_seed) shared(count)
//! work(plainc_seed++, &*count); }
//! ```
//!
//! Where a clause can take an array section, it gets one through the pointer. Otherwise a
//! *stand-in* takes the object's place in the construct; `sharing` says which it is to be.

mod sharing;

use std::collections::BTreeMap;

use plainc_render::Piece;
use plainc_sema::types::{Length, Quals};
use plainc_sema::{Context, Entity, SymbolId};
use plainc_syntax::{Clause, Operand, OperandRole, Pos, Span, Subject, TokenKind, Vendor};

use self::sharing::{Construct, Transfer};
use super::update::ArraysRelocated;
use crate::service::{
    Chunk, Diagnostics, Directives, Edits, Fragment, Hoisting, Layer, Lvalue, Names, Region,
    Services, Speller, Stores, fragment,
};
use crate::unit::{At, PragmaSite, Unit};

pub(crate) struct OpenMp<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    edits: &'a Edits,
    names: &'a Names<'a>,
    speller: &'a Speller<'a>,
    stores: &'a Stores<'a>,
    hoisting: &'a Hoisting<'a>,
    directives: &'a Directives<'a>,
}

/// An entry of a clause's list that starts with an object behind a pointer.
struct Item<'a> {
    clause: &'a Clause,
    word: &'a str,
    operand: &'a Operand,
    object: SymbolId,
    pointer: String,
}

impl Item<'_> {
    fn is_whole(&self) -> bool {
        self.operand.role == OperandRole::Item
            && self.operand.span.end == self.operand.span.start + 1
    }
}

impl<'a> OpenMp<'a> {
    pub fn new(services: Services<'a>) -> Self {
        let Services {
            unit, diagnostics, edits, names, speller, stores, hoisting, directives, ..
        } = services;
        Self { unit, diagnostics, edits, names, speller, stores, hoisting, directives }
    }

    /// An outer construct comes first, so an inner one finds its stand-ins.
    pub fn lower(&self, _: &ArraysRelocated) {
        for site in &self.unit.pragmas {
            match (site.pragma.vendor, site.pragma.subject) {
                (Vendor::OpenMp, Subject::Objects) => self.move_with_objects(site),
                (Vendor::OpenMp, _) => self.share(site),
                (Vendor::OpenAcc, _) => self.refuse_pointers(site),
                (Vendor::LoopHint, _) => {}
            }
        }
    }

    /// `threadprivate` has to stand in the scope of the objects that it lists.
    fn move_with_objects(&self, site: &PragmaSite) {
        let (program, Context { item, sequence, .. }) = (self.unit.program, site.context);
        let objects = site
            .pragma
            .operands()
            .filter(|operand| operand.role == OperandRole::Item)
            .filter_map(|operand| self.object_at(operand.span.start));
        let objects: Vec<SymbolId> = objects.collect();
        let is_local_static = |&id: &SymbolId| {
            !program[id].is_automatic() && !program[id].has_linkage && !program[id].home.file_scope
        };
        if objects.is_empty()
            || !objects.iter().all(is_local_static)
            || !self.unit.functions_move_in(item)
        {
            return;
        }
        objects.iter().for_each(|&id| self.hoisting.hoist_symbol(id));
        let chunk =
            Chunk::generated(item, sequence, site.pragma.before, self.directives.take(site.pragma));
        self.hoisting.hoist(Chunk { rank: 3, ..chunk });
    }

    fn refuse_pointers(&self, site: &PragmaSite<'a>) {
        let governed = site
            .governed()
            .map(|statement| self.unit.outer_objects_used_in(statement))
            .unwrap_or_default();
        let listed = self.items(site).into_iter().map(|item| item.object);
        if let Some(id) = listed.chain(governed).find(|&id| self.pointer_to(id, site).is_some()) {
            let message = format!(
                "plainc cannot lower an OpenACC directive on the shared `{}`",
                self.unit.program.name_of(id)
            );
            self.diagnostics.refuse(
                site.pragma.tokens,
                message,
                "capture a value or a pointer instead",
            );
        }
    }

    fn share(&self, site: &PragmaSite<'a>) {
        let construct = Construct::new(self.unit, site);
        let items = self.items(site);
        let mut stand_ins: BTreeMap<SymbolId, Transfer> = BTreeMap::new();
        for item in items.iter().filter(|item| {
            construct.needs_stand_in(item.word, item.is_whole(), self.unit.program[item.object].ty)
        }) {
            stand_ins.insert(item.object, Transfer::NONE);
        }
        let unlisted = |id: &SymbolId| items.iter().all(|item| item.object != *id);
        for id in construct.loop_variables().filter(|&id| self.pointer_to(id, site).is_some()) {
            stand_ins
                .insert(id, if unlisted(&id) { construct.loop_variable() } else { Transfer::NONE });
        }
        let used = site
            .governed()
            .filter(|_| construct.has_implicit_rule())
            .map(|statement| self.unit.outer_objects_used_in(statement));
        for id in used.into_iter().flatten().filter(unlisted) {
            let Some(pointer) = self.pointer_to(id, site).filter(|_| !stand_ins.contains_key(&id))
            else {
                continue;
            };
            match construct.implicit(self.unit.program[id].ty) {
                Some(transfer) => _ = stand_ins.insert(id, transfer),
                None => {
                    self.directives.add_clause(site.pragma, format!("map(tofrom: {pointer}[0:1])"))
                }
            }
        }
        for item in &items {
            match stand_ins.get_mut(&item.object) {
                Some(transfer) => {
                    *transfer = transfer.and(Transfer::of(item.word, item.is_whole()))
                }
                None => self.through_pointer(item, site),
            }
        }
        let mut dropped = Vec::new();
        for (id, transfer) in stand_ins {
            let own: Vec<&Item> = items.iter().filter(|item| item.object == id).collect();
            let is_shared = construct.is_worksharing
                && transfer.writes
                && own.iter().all(|item| item.word != "copyprivate");
            let name = self.stand_in(&construct, id, transfer, is_shared);
            for item in own {
                // Each thread makes its own, so the copy is made already.
                if construct.is_worksharing && !is_shared && item.word == "firstprivate" {
                    dropped.push(item);
                }
                self.edits.replace_token(item.operand.span.start, &name);
            }
        }
        site.pragma.clauses.iter().for_each(|clause| self.drop_items(clause, &dropped));
    }

    fn items(&self, site: &PragmaSite<'a>) -> Vec<Item<'a>> {
        let operands = site
            .pragma
            .clauses
            .iter()
            .flat_map(|clause| clause.operands.iter().map(move |operand| (clause, operand)));
        let listed = operands.filter(|(_, operand)| {
            matches!(operand.role, OperandRole::Item | OperandRole::SectionBase)
        });
        let items = listed.filter_map(|(clause, operand)| {
            let object = self.object_at(operand.span.start)?;
            let word = self.unit.source.word_at(clause.span.start);
            Some(Item { clause, word, operand, object, pointer: self.pointer_to(object, site)? })
        });
        items.collect()
    }

    fn object_at(&self, pos: Pos) -> Option<SymbolId> {
        match self.unit.program.references_in(Span::token(pos)).first()?.entity {
            Entity::Symbol(id) => Some(id),
            Entity::Tag(_) => None,
        }
    }

    /// The pointer by which code at the pragma reaches an object, if it needs one.
    fn pointer_to(&self, id: SymbolId, site: &PragmaSite) -> Option<String> {
        match self.speller.own_lvalue(id, At::new(site.context, site.pragma.tokens))? {
            Lvalue::Behind(pointer) => Some(pointer),
            Lvalue::Direct(_) => None,
        }
    }

    fn through_pointer(&self, item: &Item, site: &PragmaSite) {
        let (pointer, ty) = (&item.pointer, self.unit.program[item.object].ty);
        let text = match item.word {
            // Without a list, it flushes everything.
            "flush" => return self.edits.replace(item.clause.span, Layer::Expression, "flush"),
            "shared" | "aligned" => pointer.clone(),
            "depend" | "affinity" => format!("{pointer}[0]"),
            _ if !item.is_whole() => format!("{pointer}[0]"),
            _ if !self.unit.types.is_array(ty) => format!("{pointer}[0:1]"),
            _ => {
                let arrays = std::iter::successors(self.unit.types.element(ty), |&(element, _)| {
                    self.unit.types.element(element)
                });
                let at = At::new(site.context, site.pragma.tokens);
                let sections = arrays.map(|(_, length)| match length {
                    Length::Fixed(count) => format!("[0:{count}]"),
                    Length::Variable(id) => {
                        format!("[0:{}]", self.speller.length(id, at).unwrap_or_default())
                    }
                    _ => "[0:]".into(),
                });
                format!("{pointer}[0]{}", sections.collect::<String>())
            }
        };
        self.edits.replace_token(item.operand.span.start, text);
    }

    fn drop_items(&self, clause: &Clause, dropped: &[&Item]) {
        let is_kept =
            |operand: &&Operand| dropped.iter().all(|item| item.operand.span != operand.span);
        let kept: Vec<Span> =
            clause.operands.iter().filter(is_kept).map(|operand| operand.span).collect();
        let follows_comma = self.unit.source.kind(clause.span.start - 1) == TokenKind::Comma;
        match kept.len() {
            count if count == clause.operands.len() => {}
            0 => self.edits.replace(
                Span::new(clause.span.start - Pos::from(follows_comma), clause.span.end),
                Layer::Expression,
                "",
            ),
            _ => self.edits.replace(
                clause.span,
                Layer::Expression,
                fragment!["firstprivate(", Fragment::join(kept, ", "), ")"],
            ),
        }
    }

    /// Declares a stand-in around a construct, and gives its name. With `is_shared`, the whole team
    /// has one, which its `parallel` declares.
    fn stand_in(
        &self,
        construct: &Construct,
        id: SymbolId,
        transfer: Transfer,
        is_shared: bool,
    ) -> String {
        let (program, site) = (self.unit.program, construct.site);
        let Some(original) = self.pointer_to(id, site).map(Lvalue::Behind) else {
            return String::new();
        };
        let at = At::new(site.context, site.pragma.tokens);
        let name = self.names.fresh_local(at.item, program.name_of(id));
        let (is_array, writes) = (
            self.unit.types.is_array(program[id].ty),
            transfer.writes && !program[id].ty.is_const(),
        );
        let ty = if is_array { program[id].ty.without(Quals::CONST) } else { program[id].ty };
        let declaration = format!(
            "{}{}",
            self.unit.unused_attribute(),
            self.speller.spell(ty, at).declare(&name)
        );
        let copy =
            |to: String, from: String| self.stores.store(to.into(), ty, from.into(), at).and(";");
        let (read, write) =
            (|| copy(name.clone(), original.value()), || copy(original.operand(), name.clone()));
        let refuse = |problem: &str, help| {
            let message = format!(
                "plainc cannot give the shared `{}` its value back {problem}",
                program.name_of(id)
            );
            self.diagnostics.refuse(site.pragma.tokens, message, help);
        };
        if writes && construct.may_outlive_its_statement() {
            refuse(
                "from a construct that nothing waits for",
                "name a variable of the lambda's own in the clause, and assign it after waiting",
            );
        }
        let pragma = |words: &str| Piece::Directive(format!("#pragma omp {words}"));
        let (before, after) = match construct.parallel.filter(|_| is_shared) {
            Some(parallel) => {
                self.directives.enclose(
                    parallel.pragma,
                    fragment![declaration, ";"],
                    Fragment::default(),
                );
                self.directives.add_clause(parallel.pragma, format!("shared({name})"));
                let barrier = construct.has("nowait").then(|| pragma("barrier"));
                (
                    fragment![pragma("single"), read()],
                    fragment![Fragment(barrier.into_iter().collect()), pragma("single"), write()],
                )
            }
            None => {
                if is_shared {
                    refuse(
                        "from a team that was started elsewhere",
                        "move `#pragma omp parallel` into the lambda, or assign the variable in the last iteration",
                    );
                }
                let before = match transfer.reads {
                    true if is_array => fragment![declaration, "; ", read()],
                    true => format!("{declaration} = {};", original.value()).into(),
                    false => fragment![declaration, ";"],
                };
                (before, if writes { write() } else { Fragment::default() })
            }
        };
        self.directives.enclose(site.pragma, before, after);
        if let Some(tokens) = site.governed() {
            self.speller.add_stand_in(
                id,
                Region { tokens, pragmas_from: site.pragma.tokens.end },
                name.clone(),
            );
        }
        name
    }
}
