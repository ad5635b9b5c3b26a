//! Which statements control can run off the end of.
//!
//! A `defer` is lowered with a test at the end of its block. Where the compiler can see that the
//! end is never reached, so must plainc, or the test would draw a warning of a missing `return`
//! or of a `case` that falls through.

use plainc_syntax::TokenKind;
use plainc_syntax::ast::{self, StmtKind, StmtLabel};
use rustc_hash::FxHashSet;

use super::tree::Tree;
use crate::check::{attribute_name, find_keyword};
use crate::hir::ExprKind;
use crate::{Origin, Program};

/// The statements whose end is certainly never reached.
pub(super) fn dead_ends(program: &Program, tree: &Tree) -> FxHashSet<ast::StmtId> {
    let (mut broken, mut continued, mut with_default) =
        (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
    for node in &tree.nodes {
        match node.kind {
            // Either loop may be meant.
            StmtKind::Break(_) | StmtKind::Continue(_) if node.around.is_in_loop_header => {
                return FxHashSet::default();
            }
            StmtKind::Break(label) => broken.extend(tree.target_of(node, *label)),
            StmtKind::Continue(label) => continued.extend(tree.target_of(node, *label)),
            StmtKind::Labeled { labels, .. }
                if labels.iter().any(|label| matches!(label, StmtLabel::Default(_))) =>
            {
                with_default.extend(node.around.switch)
            }
            _ => {}
        }
    }
    let mut dead = FxHashSet::default();
    for (index, node) in tree.nodes.iter().enumerate().rev() {
        let is_dead = |id: &ast::StmtId| dead.contains(id);
        let never_ends = match node.kind {
            _ if broken.contains(&index) => false,
            StmtKind::Return(_)
            | StmtKind::ReturnGoto(_)
            | StmtKind::Goto(_)
            | StmtKind::ComputedGoto(_)
            | StmtKind::Break(_)
            | StmtKind::Continue(_) => true,
            StmtKind::Expr(expr) => never_returns(program, *expr),
            StmtKind::Block { items, .. } => {
                let is_labeled = |&id: &ast::StmtId| has_label(program, tree, id);
                let tail = items.iter().rposition(is_labeled).unwrap_or(0);
                items[tail..].iter().any(is_dead)
            }
            StmtKind::Labeled { body, .. } => body.as_ref().is_some_and(is_dead),
            StmtKind::If { then, otherwise, .. } => {
                is_dead(then) && otherwise.as_ref().is_some_and(is_dead)
            }
            StmtKind::Selection { statement, .. } => is_dead(statement),
            StmtKind::Switch { body, .. } => with_default.contains(&index) && is_dead(body),
            StmtKind::While { condition, .. } => is_true(program, *condition),
            StmtKind::For { condition, .. } => condition.is_none_or(|it| is_true(program, it)),
            StmtKind::DoWhile { body, condition } => {
                is_true(program, *condition) || (is_dead(body) && !continued.contains(&index))
            }
            _ => false,
        };
        dead.extend(never_ends.then_some(node.id));
    }
    dead
}

/// Whether a jump may enter the statement, and so come after an earlier dead end.
fn has_label(program: &Program, tree: &Tree, id: ast::StmtId) -> bool {
    let span = program.ast[id].span;
    let next = tree.labeled.partition_point(|&start| start < span.start);
    tree.labeled.get(next).is_some_and(|&start| start < span.end)
}

fn is_true(program: &Program, condition: ast::ExprId) -> bool {
    program.typed[condition.0 as usize].is_some_and(|id| {
        matches!(program[id].kind, ExprKind::Scalar(1..))
            && program.types.is_integer(program[id].ty)
    })
}

fn never_returns(program: &Program, expr: ast::ExprId) -> bool {
    let (source, Some(id)) = (program.source, program.typed[expr.0 as usize]) else { return false };
    let ExprKind::Call { callee, .. } = program[id].kind else {
        let name = source.word_at(program[id].span.start).strip_prefix("__builtin_");
        return matches!(name, Some("unreachable" | "trap" | "abort" | "exit"))
            && matches!(
                program[id].kind,
                ExprKind::Builtin(..) | ExprKind::RunTime(_) | ExprKind::Opaque(_)
            )
            && program.types.is_void(program[id].ty);
    };
    let Some(&ExprKind::Symbol { symbol, .. }) = program.designator(callee) else { return false };
    program[symbol].origins.iter().any(|origin| {
        let own = match *origin {
            Origin::Declarator { declaration, index, .. } => {
                &declaration.declarators[index].attributes[..]
            }
            _ => &[],
        };
        let mut attributes = origin.specifiers().attributes.iter().chain(own);
        find_keyword(source, origin.specifiers(), TokenKind::Noreturn).is_some()
            || attributes.any(|it| attribute_name(source.word_at(it.name)) == "noreturn")
    })
}
