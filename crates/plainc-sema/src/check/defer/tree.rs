//! The statements of one function as a tree, with what encloses each.
//!
//! It is made from the spans in the syntax tree's arena, so it finds the statements inside
//! expressions without a walk over those.

use std::cmp::Reverse;

use plainc_syntax::ast::{self, Ast, StmtKind, StmtLabel};
use plainc_syntax::{Name, Pos, Source, Span, TokenKind};
use rustc_hash::FxHashMap;

use crate::{Anchor, Position};

pub(super) struct Node<'a> {
    pub id: ast::StmtId,
    pub kind: &'a StmtKind,
    pub anchor: Anchor,
    /// The statement that it is a part of. The function's body and a statement expression have none.
    pub parent: Option<usize>,
    pub around: Surroundings,
}

/// The innermost of each, as indices of nodes.
#[derive(Clone, Copy, Default)]
pub(super) struct Surroundings {
    /// The `defer` in whose scope it is.
    pub pending: Option<usize>,
    /// The `defer` whose block it is, or is in.
    pub deferred: Option<usize>,
    pub breakable: Option<usize>,
    pub repeated: Option<usize>,
    pub switch: Option<usize>,
    /// It is in the clauses of a loop, where the compilers differ on what `break` leaves.
    pub is_in_loop_header: bool,
}

pub(super) struct Tree<'a> {
    source: &'a Source,
    /// In source order, each before its parts.
    pub nodes: Vec<Node<'a>>,
    /// Where each statement with a label or a `case` starts, in order.
    pub labeled: Vec<Pos>,
    /// For each name, the blocks that declare it with `__label__`, in order.
    local_labels: FxHashMap<Name, Vec<Span>>,
    /// The token and node of each label, by its name and the start of its `__label__` block.
    labels: FxHashMap<(Name, Option<Pos>), (Pos, usize)>,
}

impl<'a> Tree<'a> {
    pub fn new(source: &'a Source, ast: &'a Ast, body: ast::StmtId) -> Self {
        let earlier = (0..=body.0).rev().map(ast::StmtId);
        let mut ids: Vec<_> =
            earlier.take_while(|&id| ast[body].span.encloses(ast[id].span)).collect();
        ids.sort_by_key(|&id| (ast[id].span.start, Reverse(ast[id].span.end), Reverse(id.0)));
        let mut tree = Self {
            source,
            nodes: Vec::with_capacity(ids.len()),
            labeled: Vec::new(),
            local_labels: FxHashMap::default(),
            labels: FxHashMap::default(),
        };
        // Each open node, with the `defer` that is pending for its next part.
        let mut open: Vec<(usize, Option<usize>)> = Vec::new();
        let mut skipped_until = 0;
        for id in ids {
            let span = ast[id].span;
            if span.start < skipped_until {
                continue;
            }
            while open.pop_if(|&mut (node, _)| tree.span(node).end <= span.start).is_some() {}
            let Some(node) = tree.node(id, &ast[id], open.last().copied()) else {
                skipped_until = span.end;
                continue;
            };
            let index = tree.nodes.len();
            if let (StmtKind::Defer(_), Some((_, pending))) = (node.kind, open.last_mut())
                && node.anchor.position != Position::Substatement
            {
                *pending = Some(index);
                if node.anchor.position == Position::Labeled {
                    let block = open.len() - 2;
                    open[block].1 = Some(index);
                }
            }
            open.push((index, node.around.pending));
            tree.nodes.push(node);
        }
        tree.gather_labels();
        tree
    }

    /// `None` for what is no statement of this function: a member, or the body of another.
    fn node(
        &self,
        id: ast::StmtId,
        statement: &'a ast::Stmt,
        enclosing: Option<(usize, Option<usize>)>,
    ) -> Option<Node<'a>> {
        let (span, kind) = (statement.span, &statement.kind);
        let node = |position, parent, around| {
            Some(Node { id, kind, anchor: Anchor { span, position }, parent, around })
        };
        let Some((index, pending)) = enclosing else {
            return node(Position::BlockItem, None, Surroundings::default());
        };
        let outer = &self.nodes[index];
        let mut around = Surroundings { pending, ..outer.around };
        let position = match *outer.kind {
            StmtKind::Block { .. } => Position::BlockItem,
            StmtKind::Labeled { body, .. } if body == Some(id) => match outer.anchor.position {
                Position::Substatement => Position::Substatement,
                _ => Position::Labeled,
            },
            StmtKind::If { then, otherwise, .. } if then == id || otherwise == Some(id) => {
                Position::Substatement
            }
            StmtKind::Selection { .. } => Position::ForClause,
            StmtKind::Defer(_) => {
                around.deferred = Some(index);
                Position::Substatement
            }
            StmtKind::Switch { body, .. } if body == id => {
                (around.breakable, around.switch) = (Some(index), Some(index));
                Position::Substatement
            }
            StmtKind::While { body, .. }
            | StmtKind::DoWhile { body, .. }
            | StmtKind::For { body, .. } => {
                around.is_in_loop_header = body != id;
                match *outer.kind {
                    _ if body == id => {
                        (around.breakable, around.repeated) = (Some(index), Some(index));
                        Position::Substatement
                    }
                    StmtKind::For { init, .. } if init == id => Position::ForClause,
                    _ => {
                        return self
                            .is_expression(statement)
                            .then(|| node(Position::BlockItem, None, around))?;
                    }
                }
            }
            _ => {
                return self
                    .is_expression(statement)
                    .then(|| node(Position::BlockItem, None, around))?;
            }
        };
        node(position, Some(index), around)
    }

    fn is_expression(&self, statement: &ast::Stmt) -> bool {
        matches!(statement.kind, StmtKind::Block { .. })
            && self.source.kind(statement.span.start - 1) == TokenKind::LParen
    }

    fn gather_labels(&mut self) {
        for node in &self.nodes {
            if let (StmtKind::LocalLabels(names), Some(block)) = (node.kind, node.parent) {
                for &name in names {
                    let scope = self.nodes[block].anchor.span;
                    self.local_labels.entry(self.source.name(name)).or_default().push(scope);
                }
            }
        }
        for (index, node) in self.nodes.iter().enumerate() {
            let StmtKind::Labeled { labels, .. } = node.kind else { continue };
            self.labeled.push(node.anchor.span.start);
            for label in labels {
                if let StmtLabel::Named(pos) = *label {
                    self.labels.insert(self.key(pos), (pos, index));
                }
            }
        }
    }

    fn key(&self, pos: Pos) -> (Name, Option<Pos>) {
        let name = self.source.name(pos);
        let scopes = self.local_labels.get(&name).map_or(&[][..], Vec::as_slice);
        let begun = &scopes[..scopes.partition_point(|scope| scope.start <= pos)];
        (name, begun.iter().rfind(|scope| scope.contains(pos)).map(|scope| scope.start))
    }

    /// The token and the node of the label that the name at `pos` means.
    pub fn label(&self, pos: Pos) -> Option<(Pos, usize)> {
        self.labels.get(&self.key(pos)).copied()
    }

    pub fn span(&self, node: usize) -> Span {
        self.nodes[node].anchor.span
    }

    /// The compound statement that has a `defer` among its items.
    pub fn block_of(&self, defer: usize) -> usize {
        let mut parents =
            std::iter::successors(self.nodes[defer].parent, |&node| self.nodes[node].parent);
        parents.find(|&node| matches!(self.nodes[node].kind, StmtKind::Block { .. })).unwrap_or(0)
    }

    /// It is the scope of a name declared just after the statement.
    pub fn scope_of(&self, defer: usize) -> Span {
        Span::new(self.span(defer).end, self.span(self.block_of(defer)).end)
    }

    /// The loop or `switch` that a `break`, or else a `continue`, is for.
    pub fn target_of(&self, node: &Node, label: Option<Pos>) -> Option<usize> {
        let Some(label) = label else {
            let is_break = matches!(node.kind, StmtKind::Break(_));
            return if is_break { node.around.breakable } else { node.around.repeated };
        };
        let (_, labeled) = self.label(label)?;
        let mut enclosing =
            std::iter::successors(node.around.breakable, |&it| self.nodes[it].around.breakable);
        enclosing.find(|&it| {
            let outer = self.nodes[it].around.breakable;
            it > labeled && outer.is_none_or(|outer| outer < labeled)
        })
    }
}
