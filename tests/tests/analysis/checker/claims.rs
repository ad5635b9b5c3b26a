//! Writes what the checker found into the unit, as static assertions.

use std::collections::HashSet;
use std::fmt::Write;

use plainc_sema::hir::{self, ExprKind};
use plainc_sema::types::{Length, Namer, TagId, Type, TypeKind, VlaId};
use plainc_sema::{Program, SymbolId, SymbolKind};
use plainc_syntax::ast::{self, Initializer, StmtKind, TypeOrExpr};
use plainc_syntax::{Span, TokenKind};

use super::subject::Counts;

/// Longer expressions are judged by their parts, which keeps the text from growing quadratically.
const MAX_TOKENS: u32 = 120;

/// The unit's text, with claims before one in `stride` statements and at its end.
pub fn annotate(program: &Program, stride: usize, counts: &mut Counts) -> Vec<u8> {
    let (source, ast) = (program.source, program.ast);
    let mut claims = Claims { program, counts, text: String::new(), seen: HashSet::new() };
    let mut insertions = Vec::new();
    let items = ast.stmts.iter().flat_map(|statement| match &statement.kind {
        StmtKind::Block { items, .. } => &items[..],
        _ => &[],
    });
    for &item in items.step_by(stride) {
        claims.statement(item);
        claims.seen.clear();
        let offset = match ast[item].kind {
            StmtKind::Declaration(_) => source.token(ast[item].span.last()).end,
            _ => source.token(ast[item].span.start).start,
        };
        insertions.push((offset as usize, std::mem::take(&mut claims.text)));
    }
    claims.file_scope();
    insertions.push((source.text.len(), claims.text));
    insertions.sort_by_key(|(offset, _)| *offset);
    let (mut text, mut copied) = (Vec::new(), 0);
    for (offset, insertion) in insertions {
        text.extend_from_slice(&source.text[copied..offset]);
        text.extend_from_slice(insertion.as_bytes());
        copied = offset;
    }
    text
}

/// How to write a tag's type, if it has a name or a typedef.
pub fn tag_name(program: &Program, id: TagId) -> Option<String> {
    let tag = &program.types[id];
    let own = |name| format!("{} {}", tag.kind.keyword(), program.source.names.spelling(name));
    tag.name.map(own).or(tag.typedef.map(|typedef| program.name_of(typedef).into()))
}

/// The complete tags of file scope that can be written.
pub fn global_tags<'p>(program: &'p Program) -> impl Iterator<Item = (TagId, String)> + 'p {
    let ids = (0..program.types.tags.len() as u32).map(TagId);
    ids.filter(|&id| program.types[id].home.file_scope && program.types[id].completed.is_some())
        .filter_map(|id| Some((id, tag_name(program, id)?)))
}

/// The named members, those of anonymous members too, with their offsets in bits and widths.
pub fn members<'a>(program: &Program<'a>, tag: TagId) -> Vec<(&'a str, u64, Option<u32>)> {
    let mut found = Vec::new();
    for field in &program.types[tag].fields {
        if let Some(name) = field.name {
            found.push((program.source.names.spelling(name), field.offset, field.width));
        } else if let Some(inner) = program.types.record(field.ty) {
            let inner = members(program, inner).into_iter();
            found.extend(inner.map(|(name, offset, width)| (name, field.offset + offset, width)));
        }
    }
    found
}

struct Claims<'c, 'a> {
    program: &'c Program<'a>,
    counts: &'c mut Counts,
    text: String,
    /// The expressions already judged for this statement.
    seen: HashSet<String>,
}

impl Claims<'_, '_> {
    fn claim(&mut self, condition: &str) {
        let message = condition.replace(['"', '\\', '?'], "~");
        write!(self.text, " _Static_assert({condition}, \"{message:.500}\"); ").unwrap();
    }

    /// The type with its qualifiers, and without any decay.
    fn has_type(&mut self, subject: &str, ty: Type) {
        self.selects(&format!("(__typeof__({subject}) *)0"), self.program.types.pointer_to(ty));
    }

    fn selects(&mut self, value: &str, ty: Type) {
        let mut namer = Tags { program: self.program, nameless: false };
        let spelling = self.program.types.spell(ty, &mut namer);
        if let Some(spelling) = spelling.ok().filter(|_| !namer.nameless) {
            let name = spelling.type_name();
            self.claim(&format!("_Generic(({value}), __typeof__({name}): 1, default: 0)"));
            self.counts.types += 1;
        }
    }

    fn has_value(&mut self, subject: &str, bits: u128) {
        self.claim(&format!("(unsigned long long)({subject}) == {}ULL", bits as u64));
        self.counts.values += 1;
    }

    fn has_layout(&mut self, name: &str, ty: Type) {
        let types = &self.program.types;
        if let Some((size, align)) = types.size_of(ty).zip(types.stated_align_of(ty)) {
            self.claim(&format!("sizeof({name}) == {size}"));
            self.claim(&format!("_Alignof({name}) == {align}"));
            self.counts.sizes += 1;
        }
    }

    fn file_scope(&mut self) {
        let (program, types) = (self.program, &self.program.types);
        let mut globals: Vec<SymbolId> = program.globals.values().copied().collect();
        globals.sort();
        for id in globals {
            let (name, ty) = (program.name_of(id), program[id].ty);
            match program[id].kind {
                // gcc counts `const` and `noreturn` as qualifiers of a function's type.
                SymbolKind::Function => continue,
                SymbolKind::Enumerator(_, Some(bits)) => self.has_value(name, bits),
                SymbolKind::Typedef if !types.is_void(ty) && !types.is_function(ty) => {
                    self.has_layout(name, ty)
                }
                _ => {}
            }
            self.has_type(name, ty);
        }
        for (tag, name) in global_tags(program) {
            self.has_layout(&name, types.tag_type(tag));
            if let Some(kind) = types[tag].underlying {
                self.has_type(&name, types.integer(kind));
            }
            for (member, offset, width) in members(program, tag) {
                if width.is_none() && types[tag].layout.is_some() {
                    self.claim(&format!("__builtin_offsetof({name}, {member}) == {}", offset / 8));
                    self.counts.offsets += 1;
                }
            }
        }
    }

    /// Takes the expressions that see the same names as the statement's start.
    fn statement(&mut self, id: ast::StmtId) {
        let (expressions, inner) = match self.program.ast[id].kind {
            StmtKind::Expr(value) | StmtKind::Return(Some(value)) => (vec![value], vec![]),
            StmtKind::Switch { value, .. } => (vec![value], vec![]),
            StmtKind::If { condition, then, otherwise } => {
                (vec![condition], [then].into_iter().chain(otherwise).collect())
            }
            StmtKind::While { condition, body } | StmtKind::DoWhile { body, condition } => {
                (vec![condition], vec![body])
            }
            StmtKind::Declaration(ref declaration) => {
                let values = declaration.declarators.iter().filter_map(|it| match it.initializer {
                    Some(Initializer::Expr(value)) => Some(value),
                    _ => None,
                });
                (values.collect(), vec![])
            }
            _ => return,
        };
        expressions.into_iter().for_each(|expression| self.expression(expression));
        inner.into_iter().for_each(|statement| self.statement(statement));
    }

    fn expression(&mut self, id: ast::ExprId) {
        use ast::ExprKind::*;
        let (program, syntax) = (self.program, &self.program.ast[id]);
        let operands = match syntax.kind {
            Parenthesized(inner) => return self.expression(inner),
            Prefix(_, a) | Postfix(_, a) | Cast(_, a) | Member { base: a, .. } => vec![a],
            Measure(TypeOrExpr::Expr(a)) => vec![a],
            Binary(_, a, b) | Subscript(a, b) => vec![a, b],
            Conditional { condition, then, otherwise } => {
                [condition, otherwise].into_iter().chain(then).collect()
            }
            Call { ref arguments, .. } => arguments.clone(),
            _ => vec![],
        };
        operands.into_iter().for_each(|operand| self.expression(operand));
        let Some(typed) = program.typed[id.0 as usize] else { return };
        if !self.can_be_repeated(syntax.span) || !self.has_nameable_type(typed) {
            return;
        }
        let tokens: Vec<_> = syntax.span.positions().map(|pos| program.source.bytes(pos)).collect();
        let text = std::string::String::from_utf8_lossy(&tokens.join(&b' ')).into_owned();
        if self.seen.insert(text.clone()) {
            // gcc leaves stray qualifiers on some values, such as `&p[i]` for a `const` `p`.
            let ty = program[typed].ty;
            if program.types.is_scalar(ty) && !program[typed].lvalue {
                self.selects(&text, ty.unqualified());
            } else {
                self.has_type(&text, ty);
            }
            if let (
                ExprKind::Scalar(bits),
                Measure(_) | Offsetof(..) | Character | TypeBuiltin(_),
            ) = (&program[typed].kind, &syntax.kind)
            {
                self.has_value(&text, *bits);
            }
        }
    }

    /// A statement expression may hold a label, which cannot be there twice.
    fn can_be_repeated(&self, span: Span) -> bool {
        let kind = |pos| self.program.source.kind(pos);
        let opens_block =
            |pos| (kind(pos), kind(pos + 1)) == (TokenKind::LParen, TokenKind::LBrace);
        span.end - span.start <= MAX_TOKENS && !span.positions().any(opens_block)
    }

    /// `typeof` refuses a bit-field, and gcc's types for their values have no names.
    fn has_nameable_type(&self, id: hir::ExprId) -> bool {
        let types = &self.program.types;
        match self.program[id].kind {
            ExprKind::Member { tag, field, .. } => types.field(tag, field).width.is_none(),
            ExprKind::Load(inner)
            | ExprKind::Comma(_, inner)
            | ExprKind::Assign(inner, _)
            | ExprKind::Modify { target: inner, .. } => self.has_nameable_type(inner),
            _ => {
                let innermost = |ty| types.derived_from(ty);
                let mut chain =
                    std::iter::successors(Some(self.program[id].ty), |&ty| innermost(ty));
                !chain.any(|ty| {
                    matches!(
                        types.kind(ty),
                        TypeKind::WideBitField { .. } | TypeKind::Array(_, Length::Unspecified)
                    )
                })
            }
        }
    }
}

/// Writes types without their typedefs, so that the compiler judges those too.
struct Tags<'t, 'a> {
    program: &'t Program<'a>,
    nameless: bool,
}

impl Namer for Tags<'_, '_> {
    fn typedef(&mut self, _: SymbolId) -> Option<String> {
        None
    }

    fn tag(&mut self, tag: TagId) -> String {
        let name = tag_name(self.program, tag);
        self.nameless |= name.is_none();
        name.unwrap_or_default()
    }

    fn length(&mut self, _: VlaId) -> Option<String> {
        Some(String::new())
    }

    fn nullptr(&mut self) -> String {
        "__typeof__(nullptr)".into()
    }
}
