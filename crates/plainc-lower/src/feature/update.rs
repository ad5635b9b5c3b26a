//! Lowers functional update (N3266 4.2) to a copy and some stores.
//!
//! ```c
//! struct point q = { p; .y = 6 };     // struct point q = p; q.y = 6;
//! draw((struct point){ p; .y = 6 });  // struct point t; draw((t = p, t.y = 6, t));
//! ```
//!
//! Overriding initialisers cannot do this: in `{ .v = p, .v.y = 6 }` gcc zeroes `p.x`.
//! At static storage duration the checker folds the whole initialiser instead.

use plainc_render::Piece;
use plainc_sema::hir::{ExprKind, Init, InitEntry, InitList, Step};
use plainc_sema::types::{Quals, TagId, Type, TypeKind};
use plainc_sema::{
    Anchor, Context, Deduction, Entity, Initialized, Position, Site, Storage, SymbolId, SymbolKind,
    attribute_name,
};
use plainc_syntax::{Span, TokenKind, ast, with_stack};

use crate::service::{
    Assumption, Assumptions, Diagnostics, Edits, Fragment, Helper, Key, Layer, Lvalue, Names,
    Services, Speller, Stores, Temporaries, complete_array_length, drop_initializer, fragment,
    zero_initializer,
};
use crate::unit::{At, Unit};

/// The longest `[first ... last]` that is written out.
const LONGEST_RANGE: u64 = 4096;

/// Shows that every update is lowered. Until then, an array may yet move to a temporary, and code
/// that names it on the user's behalf, as a capture does, cannot be written.
pub(crate) struct ArraysRelocated(());

/// A sub-object to store to.
#[derive(Clone)]
struct Target {
    /// For an anonymous member, the lvalue of the nearest named structure around it.
    lvalue: Fragment,
    ty: Type,
    /// The type of `lvalue`, and this sub-object's bit offset in it, if it is an anonymous member.
    within: Option<(Type, u64)>,
    /// Of a bit-field: the target that is its structure, and its field.
    bits: Option<(Box<Target>, TagId, u32)>,
}

impl Target {
    fn new(lvalue: impl Into<Fragment>, ty: Type) -> Self {
        Self { lvalue: lvalue.into(), ty, within: None, bits: None }
    }
}

pub(crate) struct Updates<'a, 't> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    edits: &'a Edits,
    names: &'a Names<'a>,
    speller: &'a Speller<'a>,
    stores: &'a Stores<'a>,
    assumptions: &'a Assumptions,
    temporaries: &'t mut Temporaries<'a>,
}

impl<'a, 't> Updates<'a, 't> {
    pub fn new(services: Services<'a>, temporaries: &'t mut Temporaries<'a>) -> Self {
        let Services { unit, diagnostics, edits, names, speller, stores, assumptions, .. } =
            services;
        Self { unit, diagnostics, edits, names, speller, stores, assumptions, temporaries }
    }

    pub fn lower(mut self) -> ArraysRelocated {
        for &(context, ref site) in &self.unit.program.sites {
            if let Site::Update { target, ref list } = *site
                && !self.unit.is_folded(context, list.braces)
            {
                self.update(context, target, list);
            }
        }
        ArraysRelocated(())
    }

    fn update(&mut self, context: Context, target: Initialized, list: &InitList) {
        match target {
            Initialized::Declarator { symbol, declaration, index, statement } => {
                self.assumptions.note(Assumption::Declared { symbol, used: list.braces });
                self.update_declared(context, symbol, (declaration, index), statement, list)
            }
            Initialized::Literal(id) => {
                let (expr, at) =
                    (&self.unit.program[id], At::new(context, self.unit.program[id].span));
                self.assumptions.note(Assumption::Literal { context, literal: id });
                // A literal is loaded right after it is checked, if at all.
                let next = self.unit.program.exprs.get(id.index() + 1);
                let code = if !context.evaluated {
                    self.speller.phantom(expr.ty, at).operand().into()
                } else if next
                    .is_some_and(|next| matches!(next.kind, ExprKind::Load(loaded) if loaded == id))
                {
                    self.in_temporary(context, expr.ty, list, at, false)
                } else {
                    fragment!["(*", self.in_temporary(context, expr.ty, list, at, true), ")"]
                };
                self.edits.replace(expr.span, Layer::Expression, code);
            }
        }
    }

    fn update_declared(
        &mut self,
        context: Context,
        id: SymbolId,
        (declaration, index): (&ast::Declaration, usize),
        statement: Anchor,
        list: &InitList,
    ) {
        let (symbol, entry) = (&self.unit.program[id], &declaration.declarators[index]);
        let (ty, at) = (symbol.ty, At::new(context, list.braces));
        complete_array_length(self.unit, self.edits, id, &entry.declarator);
        let can_store = index + 1 == declaration.declarators.len()
            && matches!(statement.position, Position::BlockItem | Position::Labeled)
            && symbol.kind != SymbolKind::Object(Storage::Register)
            && !self.unit.types.holds_const(ty)
            && !ty.quals.contains(Quals::ATOMIC)
            && !self.may_be_cleaned_up_early(declaration, entry, ty);
        if can_store {
            let target = Target::new(self.names.marker(Key::Visible(Entity::Symbol(id))), ty);
            let mut stores = Vec::new();
            self.stores(context, &target, list, at, &mut stores);
            match list.base.filter(|_| !self.unit.types.is_array(ty) && !stores.is_empty()) {
                Some((_, base)) => {
                    stores.remove(0);
                    self.edits.replace(
                        list.braces,
                        Layer::Expression,
                        self.assignment_operand(base),
                    );
                }
                None => drop_initializer(self.edits, entry, list.braces, ""),
            }
            let statements = Fragment::join(
                stores.into_iter().map(|store| fragment![Piece::Newline, store, ";"]),
                "",
            );
            return self.edits.wrap(declaration.span, Layer::Statement, "", statements);
        }
        if !self.unit.types.is_array(ty) {
            let value = self.in_temporary(context, ty, list, at, false);
            return self.edits.replace(list.braces, Layer::Expression, value);
        }
        // An array cannot be initialised from another, so its name becomes a pointer to the temporary.
        let attributes = declaration.specifiers.attributes.iter().chain(&entry.attributes);
        let is_harmless = |attribute: &ast::Attribute| {
            self.unit.source.word_at(attribute.name).contains("unused")
        };
        if !declaration.specifiers.alignments.is_empty() || !attributes.into_iter().all(is_harmless)
        {
            self.diagnostics.refuse(
                entry.span,
                "plainc cannot keep the attributes of this array in a functional update",
                "declare it alone and without `const`",
            );
        }
        let address = self.in_temporary(context, ty, list, at, true);
        self.edits.replace(list.braces, Layer::Expression, address);
        self.edits.wrap(Span::token(symbol.pos), Layer::Conversion, "(*const ", ")");
        let name = self.names.marker(Key::Visible(Entity::Symbol(id)));
        self.speller.relocate(id, Lvalue::Behind(name));
    }

    /// A `cleanup` runs for an object once its declaration is passed, so the stores must come first.
    fn may_be_cleaned_up_early(
        &self,
        declaration: &ast::Declaration,
        entry: &ast::InitDeclarator,
        ty: Type,
    ) -> bool {
        let source = self.unit.source;
        let mut before_value = declaration
            .specifiers
            .span
            .positions()
            .chain(entry.span.positions().take_while(|&pos| source.kind(pos) != TokenKind::Eq));
        let has_cleanup = before_value.any(|pos| {
            attribute_name(source.word_at(pos)) == "cleanup"
                && source.kind(pos + 1) == TokenKind::LParen
        });
        // An array has no other way, so there only a jump out of the initialiser counts.
        let jumps = |pos| {
            matches!(
                source.kind(pos),
                TokenKind::Return | TokenKind::Goto | TokenKind::Break | TokenKind::Continue
            )
        };
        has_cleanup && (!self.unit.types.is_array(ty) || entry.span.positions().any(jumps))
    }

    /// `(stores..., temporary)`, or the same for its address.
    fn in_temporary(
        &mut self,
        context: Context,
        qualified: Type,
        list: &InitList,
        at: At,
        address: bool,
    ) -> Fragment {
        let ty = qualified.unqualified();
        let holds_const = self.unit.types.holds_const(ty);
        let [value, bytes] = ["value", "bytes"].map(|word| self.names.fixed_local(word));
        let name = self.temporaries.add(context, at.span, "updated", |name, at| {
            let spelling = self.speller.spell(ty, at);
            match holds_const {
                // Through the bytes, its `const` members may be written.
                true => format!(
                    "union {{ unsigned char {bytes}[sizeof({})]; {}; }} {name}",
                    spelling.type_name(),
                    spelling.declare(&value)
                ),
                false => spelling.declare(name),
            }
        });
        let object = if holds_const { format!("{name}.{value}") } else { name };
        let mut steps = Vec::new();
        self.stores(context, &Target::new(&object, ty), list, at, &mut steps);
        steps.push(match address {
            true if qualified != ty => format!(
                "({})&{object}",
                self.speller.type_name(self.unit.types.pointer_to(qualified), at)
            )
            .into(),
            true => format!("&{object}").into(),
            false => object.into(),
        });
        fragment!["(", Fragment::join(steps, ", "), ")"]
    }

    /// The expressions that give `target` the value of a list, in order.
    /// The base comes first, and a later initialiser overrides an earlier (N3266 4.2, C23 6.7.11).
    fn stores(
        &mut self,
        context: Context,
        target: &Target,
        list: &InitList,
        at: At,
        stores: &mut Vec<Fragment>,
    ) {
        if !list.understood {
            let help = "check that each initialiser has a member or element to go to, and cast any value of an unusual type";
            return self.diagnostics.refuse(
                list.braces,
                "plainc cannot match this initialiser list to its type",
                help,
            );
        }
        self.assume_types(context, target.ty, list);
        match list.base {
            Some((_, base)) => {
                stores.push(self.store_to(target, self.assignment_operand(base), at))
            }
            None => self.clear_target(target, at, stores),
        }
        for entry in &list.entries {
            let mut parts = vec![target.clone()];
            for &step in &entry.path {
                parts = match step {
                    Step::Dynamic(_, index) => {
                        let index = self.run_time_index(context, entry, index, stores);
                        parts.iter().map(|part| self.element(part, index.clone())).collect()
                    }
                    _ => parts.iter().flat_map(|part| self.parts(part, step, at)).collect(),
                };
            }
            let Some((first, others)) = parts.split_first() else { continue };
            match &entry.value {
                Init::Zero => self.clear_target(first, at, stores),
                Init::List(nested) if nested.has_update || first.within.is_some() => {
                    with_stack(|| self.stores(context, first, nested, at, stores))
                }
                Init::Value(_, span) if !self.unit.types.is_array(first.ty) => {
                    stores.push(self.store_to(first, (*span).into(), at))
                }
                value => {
                    let braces = match value {
                        Init::List(nested) if nested.entries.is_empty() => {
                            self.zero_braces(first.ty).into()
                        }
                        Init::List(nested) => nested.braces.into(),
                        Init::Value(_, string) => fragment!["{ ", *string, " }"],
                        Init::Zero => continue,
                    };
                    let literal = fragment![
                        "(",
                        self.speller.type_name(first.ty.unqualified(), at),
                        ")",
                        braces
                    ];
                    stores.push(self.store_to(first, literal, at));
                }
            }
            // The value of a range is evaluated once.
            others
                .iter()
                .for_each(|other| stores.push(self.store_to(other, first.lvalue.clone(), at)));
        }
    }

    /// Plain assignments are the compiler's to check. Bytes are copied by plainc's own count.
    fn assume_types(&self, context: Context, ty: Type, list: &InitList) {
        let types = self.unit.types;
        if let Some((value, tokens)) = list.base.filter(|_| types.is_array(ty)) {
            self.assumptions.note(Assumption::Unqualified(Deduction { context, tokens, value }));
        }
        for step in list.entries.iter().flat_map(|entry| &entry.path) {
            let &Step::Field(tag, index) = step else { continue };
            let field = types.field(tag, index);
            let bits = field.width.is_some() && field.ty.is_const();
            if bits || !types.is_assignable(field.ty) {
                self.assumptions.note(Assumption::Shape { context, ty, used: list.braces, bits });
            }
        }
    }

    fn zero_braces(&self, ty: Type) -> String {
        if self.unit.types.is_aggregate(ty) {
            zero_initializer(self.unit, ty)
        } else {
            "{0}".into()
        }
    }

    /// An index that more than one store needs is evaluated once, into a temporary.
    fn run_time_index(
        &mut self,
        context: Context,
        entry: &InitEntry,
        index: Span,
        stores: &mut Vec<Fragment>,
    ) -> Fragment {
        let is_anonymous = matches!(entry.path.last(), Some(&Step::Field(tag, field)) if self.unit.types.field(tag, field).name.is_none());
        let has_range = entry.path.iter().any(|step| matches!(step, Step::Range(..)));
        if !entry.value.has_update() && !is_anonymous && !has_range {
            return index.into();
        }
        let size = self.unit.program.size_type();
        let name = self
            .temporaries
            .add(context, index, "index", |name, at| self.speller.spell(size, at).declare(name));
        let cast = self.speller.type_name(size, At::new(context, index));
        stores.push(fragment![format!("{name} = ({cast})("), index, ")"]);
        name.into()
    }

    fn element(&self, outer: &Target, index: Fragment) -> Target {
        let element = match self.unit.types.kind(outer.ty) {
            TypeKind::Array(element, _) | TypeKind::Vector { element, .. } => {
                element.with(outer.ty.quals)
            }
            _ => outer.ty,
        };
        Target::new(fragment![outer.lvalue.clone(), "[", index, "]"], element)
    }

    fn parts(&self, outer: &Target, step: Step, at: At) -> Vec<Target> {
        let indexed = |index: Fragment| self.element(outer, index);
        match step {
            Step::Index(index) => vec![indexed(index.to_string().into())],
            Step::Dynamic(_, index) => vec![indexed(index.into())],
            Step::Range(first, last) if last - first < LONGEST_RANGE => {
                (first..=last).map(|index| indexed(index.to_string().into())).collect()
            }
            Step::Range(..) => {
                self.diagnostics.refuse(
                    at.span,
                    format!(
                        "a range in a functional update can have at most {LONGEST_RANGE} elements"
                    ),
                    "fill the array in a loop",
                );
                Vec::new()
            }
            Step::Field(tag, index) => {
                let field = self.unit.types.field(tag, index);
                let ty = field.ty.with(outer.ty.quals);
                let (named, offset) = outer.within.unwrap_or((outer.ty, 0));
                vec![match field.name {
                    Some(name) => Target {
                        bits: field.width.map(|_| (Box::new(outer.clone()), tag, index)),
                        ..Target::new(
                            fragment![
                                outer.lvalue.clone(),
                                ".",
                                self.unit.source.names.spelling(name)
                            ],
                            ty,
                        )
                    },
                    None => Target {
                        within: Some((named, offset + field.offset)),
                        ..Target::new(outer.lvalue.clone(), ty)
                    },
                }]
            }
        }
    }

    fn clear_target(&mut self, target: &Target, at: At, stores: &mut Vec<Fragment>) {
        match self.unit.types.record(target.ty).filter(|_| target.within.is_some()) {
            // An anonymous member has no name to take the address of.
            Some(tag) => {
                for (index, _) in
                    (0..).zip(&self.unit.types[tag].fields).filter(|(_, field)| !field.is_padding())
                {
                    self.parts(target, Step::Field(tag, index), at)
                        .iter()
                        .for_each(|part| self.clear_target(part, at, stores));
                }
            }
            None if self.unit.types.is_aggregate(target.ty) => {
                stores.push(self.stores.clear(target.lvalue.clone(), target.ty, at))
            }
            None => stores.push(self.store_to(target, "0".into(), at)),
        }
    }

    fn store_to(&mut self, target: &Target, value: Fragment, at: At) -> Fragment {
        let Some((outer, tag, index)) = target.bits.as_ref().filter(|_| target.ty.is_const())
        else {
            return self.stores.store(target.lvalue.clone(), target.ty, value, at);
        };
        // A `const` bit-field has no address, so its bits are copied from a structure made for that.
        let field = self.unit.types.field(*tag, *index);
        let (named, offset) = outer.within.unwrap_or((outer.ty, 0));
        let is_in_doubt = self
            .unit
            .types
            .record(named)
            .is_some_and(|outer| self.unit.types[outer].bytes_in_doubt);
        if self.unit.types[*tag].layout.is_none() || is_in_doubt {
            self.diagnostics.refuse(
                at.span,
                "plainc does not know where this `const` bit-field lies",
                "drop its `const`",
            );
        }
        let name = field.name.map_or("", |name| self.unit.source.names.spelling(name));
        let source = fragment![
            "&(",
            self.speller.type_name(named.unqualified(), at),
            "){ .",
            name,
            " = ",
            value,
            " }"
        ];
        let bits = format!(", {}, {})", offset + field.offset, field.width.unwrap_or(0));
        fragment![
            self.stores.helper(Helper::CopyBits, at.item),
            "(",
            self.stores.bytes_of(outer.lvalue.clone(), named),
            ", ",
            source,
            bits
        ]
    }

    /// The tokens of an expression, in parentheses if they hold a comma operator.
    fn assignment_operand(&self, span: Span) -> Fragment {
        let mut depth = 0;
        let has_comma = span.positions().map(|pos| self.unit.source.kind(pos)).any(|kind| {
            use TokenKind::*;
            depth += i32::from(matches!(kind, LParen | LBracket | LBrace))
                - i32::from(matches!(kind, RParen | RBracket | RBrace));
            depth == 0 && kind == Comma
        });
        if has_comma { fragment!["(", span, ")"] } else { span.into() }
    }
}
