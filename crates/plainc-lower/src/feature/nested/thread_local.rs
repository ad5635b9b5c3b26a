//! Lets a nested function whose address is taken find its objects through a thread-local frame.
//!
//! ```c
//! static _Thread_local struct plainc_f_add_frame { int *total; } plainc_f_add_frame;
//! static void plainc_f_add(int x) { int *total = plainc_f_add_frame.total; *total += x; }
//! void f(void) {
//!     struct plainc_f_add_frame plainc_outer __attribute__((cleanup(...))) = plainc_f_add_frame;
//!     int total = 0;
//!     plainc_f_add_frame = (struct plainc_f_add_frame){ &total };
//!     each(plainc_f_add);
//! }
//! ```
//!
//! The frame is put back when the enclosing function ends, and not the block, since
//! `({ T f(...) {...} f; })` is used after its block.

use plainc_render::Piece;
use plainc_sema::{Entity, FunctionId, Lifted, Mention, Origin, Position};
use plainc_syntax::{Code, Diagnostic, Span, TokenKind};

use super::NestedFunctions;
use crate::options::Purpose;
use crate::service::{Chunk, Fragment, Layer, Prologues, Services, fragment};

impl NestedFunctions<'_> {
    pub(super) fn through_thread(
        &self,
        id: FunctionId,
        lifted: &Lifted,
        prologues: &mut Prologues,
    ) {
        let Services { unit, edits, names, hoisting, .. } = self.services;
        let function = &unit.program[id];
        let (item, Some(owner)) = (function.context.item, function.context.function) else {
            return;
        };
        self.report_limits(id, owner);

        let [frame, restore] =
            ["frame", "restore"].map(|it| names.fresh_global(item, &names.function_word(id, it)));
        let mut members = Vec::new();
        for (ty, name) in self.carried(id) {
            members.push(self.declare(id, unit.storage_type(ty), &name) + ";");
            prologues.add(id, format!("{} = {frame}.{name};", self.declare(id, ty, &name)));
        }
        let outer = names.fresh_local(item, &format!("outer_{}", unit.program.function_name(id)));
        let object = fragment![
            format!("static _Thread_local struct {frame} "),
            Fragment::block(members),
            format!(" {frame};")
        ];
        let restorer = fragment![
            format!("static void {restore}(const struct {frame} *{outer}) "),
            Fragment::block([format!("{frame} = *{outer};")])
        ];
        for code in [object, restorer] {
            hoisting.hoist(Chunk::generated(item, lifted.ready, function.span.start, code));
        }
        prologues.add(
            owner,
            format!("struct {frame} {outer} __attribute__((cleanup({restore}))) = {frame};"),
        );

        let binding = |user, pos| {
            format!("{frame} = (struct {frame}){{ {} }}", self.arguments(id, user, pos))
        };
        if lifted.may_be_skipped {
            let others = lifted.mentions.iter().filter(|mention| mention.user != id);
            return others
                .for_each(|mention| self.bind_at(mention, binding(mention.user, mention.pos)));
        }
        let has_extension = unit.source.kind(function.span.start - 1) == TokenKind::Extension;
        let definition =
            Span::new(function.span.start - u32::from(has_extension), function.span.end);
        edits.replace(definition, Layer::StatementCheck, binding(owner, definition.start) + ";");
    }

    fn bind_at(&self, mention: &Mention, binding: String) {
        let Services { unit, edits, .. } = self.services;
        let (program, pos) = (unit.program, mention.pos);
        if plainc_sema::attribute_name(unit.source.word_at(pos - 2)) != "cleanup" {
            return edits.wrap(
                Span::token(pos),
                Layer::Conversion,
                format!("(*({binding}, "),
                "))",
            );
        }
        let declared =
            program.references_in(program[mention.user].braces).iter().filter_map(|it| {
                match it.entity {
                    Entity::Symbol(id) => program[id].origins.last(),
                    Entity::Tag(_) => None,
                }
            });
        let statements = declared.filter_map(|origin| match origin {
            Origin::Declarator { statement, .. } => Some(statement),
            _ => None,
        });
        match statements.filter(|it| it.span.contains(pos)).max_by_key(|it| it.span.start) {
            Some(statement) if statement.position != Position::ForClause => edits.wrap(
                statement.span,
                Layer::Prelude,
                fragment![binding, ";", Piece::Newline],
                "",
            ),
            _ => self.services.diagnostics.refuse(
                Span::token(pos),
                "plainc cannot give this nested function its objects here",
                "declare the object before the loop",
            ),
        }
    }

    fn report_limits(&self, id: FunctionId, owner: FunctionId) {
        let Services { unit, diagnostics, .. } = self.services;
        let (program, function) = (unit.program, &unit.program[id]);
        let (name, header) =
            (program.function_name(id), Span::new(function.span.start, function.braces.start));
        if let Some(tail) = program[owner].tail_statements.first() {
            let message = format!(
                "this function still has to put back the frame of `{name}` when it returns"
            );
            diagnostics.refuse(tail.statement.span, message, "use a plain `return`");
        }
        let is_handed =
            |entity| function.handed().iter().any(|it| entity == Entity::Symbol(it.own));
        if let Some(reference) =
            program.references_in(header).iter().find(|it| is_handed(it.entity))
        {
            let message = format!("`{name}` finds this object only once its body has begun");
            diagnostics.refuse(
                Span::token(reference.pos),
                message,
                "leave it out of the parameters' types",
            );
        }
        if unit.options.purpose == Purpose::Migrate {
            let message = format!("`{name}` now finds its objects through a thread-local frame");
            diagnostics.push(Diagnostic::warning(Code::TargetDependent, header, message).help(format!(
                "check that it is not called from another thread, while a newer call of `{}` runs, or after a `longjmp` out of one",
                program.function_name(owner)
            )));
        }
    }
}
