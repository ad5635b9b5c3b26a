//! Checks the jumps of a function that has `defer` statements (TS 25755), and finds those that
//! run them. This happens at the end of the body, when every label is known.

mod flow;
mod tree;

use plainc_syntax::ast::{self, StmtKind, StmtLabel};
use plainc_syntax::{Code, Diagnostic, Pos, Span, TokenKind};
use rustc_hash::FxHashMap;

use self::tree::{Node, Tree};
use super::Checker;
use crate::{
    BlockRole, Context, Deduction, Deferred, DeferringBlock, Defers, Destination, Exit, FunctionId,
    Position, Program,
};

impl Checker<'_> {
    pub(super) fn check_defers(&mut self, id: FunctionId, body: ast::StmtId) {
        let tree = Tree::new(self.program.source, self.program.ast, body);
        let is_address = |&&pos: &&Pos| self.source.kind(pos - 1) == TokenKind::AmpAmp;
        let addressed = self.frame().label_uses.iter().filter(is_address);
        let mut addressed: Vec<_> = addressed.filter_map(|&pos| tree.label(pos)).collect();
        // Of two labels in different scopes, any computed `goto` has to cross to one.
        addressed.dedup_by_key(|&mut (_, node)| {
            (tree.nodes[node].around.pending, tree.nodes[node].around.deferred)
        });
        addressed.truncate(2);
        let mut finder = Finder {
            program: &self.program,
            tree: &tree,
            context: self.context(),
            addressed,
            defers: Defers::default(),
            indices: FxHashMap::default(),
            path: Vec::new(),
            errors: Vec::new(),
        };
        finder.find_statements();
        tree.nodes.iter().for_each(|node| finder.check(node));
        let Finder { defers, errors, .. } = finder;
        self[id].defers = defers;
        if let Some(first) = errors.first() {
            self[id].broken_rule.get_or_insert((first.primary.span, first.message.clone()));
        }
        errors.into_iter().for_each(|error| self.report(error));
    }
}

struct Finder<'f, 'a> {
    program: &'f Program<'a>,
    tree: &'f Tree<'a>,
    context: Context,
    /// Labels whose addresses are taken, with their nodes.
    addressed: Vec<(Pos, usize)>,
    defers: Defers,
    /// The index in `defers` of each node that is a block or a `defer`.
    indices: FxHashMap<usize, usize>,
    /// The node of the latest jump's pending `defer`, and its outer ones, outermost first.
    path: Vec<usize>,
    errors: Vec<Diagnostic>,
}

impl Finder<'_, '_> {
    fn find_statements(&mut self) {
        let (tree, ast) = (self.tree, self.program.ast);
        let dead_ends = flow::dead_ends(self.program, tree);
        for (index, node) in tree.nodes.iter().enumerate() {
            let &StmtKind::Defer(body) = node.kind else { continue };
            if matches!(ast[body].kind, StmtKind::Labeled { .. }) {
                let message = "a deferred statement cannot have a label";
                let error =
                    Diagnostic::error(Code::Syntax, Span::token(ast[body].span.start), message);
                self.errors.push(error.help("put it in braces"));
            }
            if node.anchor.position == Position::Substatement {
                self.defers.immediate.push(ast[body].span.start - 1);
                continue;
            }
            let block_node = tree.block_of(index);
            if !self.indices.contains_key(&block_node) {
                let Node { id, kind: &StmtKind::Block { braces, .. }, .. } = tree.nodes[block_node]
                else {
                    continue;
                };
                let (role, reaches_end) = (self.role(block_node), !dead_ends.contains(&id));
                self.indices.insert(block_node, self.defers.blocks.len());
                self.defers.blocks.push(DeferringBlock {
                    id,
                    braces,
                    role,
                    reaches_end,
                    statements: Vec::new(),
                });
            }
            let (block, own) = (self.indices[&block_node], self.defers.statements.len());
            let outer = node.around.pending.map(|outer| self.indices[&outer]);
            let depth = outer.map_or(0, |outer| self.defers.statements[outer].depth + 1);
            let (statement, body) = (node.anchor, ast[body].span);
            self.defers.statements.push(Deferred { statement, body, block, outer, depth });
            self.defers.blocks[block].statements.push(own);
            self.indices.insert(index, own);
        }
    }

    fn role(&self, block: usize) -> BlockRole {
        let node = &self.tree.nodes[block];
        let Some(parent) = node.parent else {
            return match block {
                0 => BlockRole::Body(Destination::Return),
                _ => BlockRole::Expression(self.value_of(node)),
            };
        };
        let start = self.tree.span(parent).start;
        match self.tree.nodes[parent].kind {
            StmtKind::Switch { .. } => BlockRole::Body(Destination::Break(start)),
            StmtKind::While { .. } | StmtKind::DoWhile { .. } | StmtKind::For { .. } => {
                BlockRole::Body(Destination::Continue(start))
            }
            _ => BlockRole::Other,
        }
    }

    fn value_of(&self, block: &Node) -> Option<Deduction> {
        let (program, ast) = (self.program, self.program.ast);
        let StmtKind::Block { items, .. } = block.kind else { return None };
        let mut last = *items.iter().rfind(|&&item| !matches!(ast[item].kind, StmtKind::Empty))?;
        if let StmtKind::Labeled { body: Some(body), .. } = ast[last].kind {
            last = body;
        }
        let StmtKind::Expr(expr) = ast[last].kind else { return None };
        let value =
            program.typed[expr.0 as usize].filter(|&it| !program.types.is_void(program[it].ty))?;
        Some(Deduction { context: self.context, tokens: ast[expr].span, value })
    }

    fn check(&mut self, node: &Node) {
        let (tree, span) = (self.tree, node.anchor.span);
        match *node.kind {
            StmtKind::Return(_) | StmtKind::ReturnGoto(_) => {
                self.leave(node, tree.span(0).start, Destination::Return)
            }
            StmtKind::Break(label) | StmtKind::Continue(label) => {
                let Some(target) = tree.target_of(node, label) else { return };
                let start = tree.span(target).start;
                let is_break = matches!(node.kind, StmtKind::Break(_));
                let destination =
                    if is_break { Destination::Break(start) } else { Destination::Continue(start) };
                let exits = self.defers.exits.len();
                self.leave(node, start, destination);
                if node.around.is_in_loop_header
                    && label.is_none()
                    && self.defers.exits.len() > exits
                {
                    let message =
                        "compilers differ on which loop this leaves, and so on what it runs";
                    let error = Diagnostic::error(Code::CannotLower, span, message);
                    self.errors.push(error.help("move it into the body of a loop"));
                }
            }
            StmtKind::Goto(name) => match tree.label(name) {
                Some((label, target)) => {
                    self.refuse_entry(span, span.start, &tree.nodes[target], "`goto`");
                    self.leave(node, label, Destination::Goto(label));
                }
                // A nested function may mean a label of the function around it.
                None if node.around.pending.or(node.around.deferred).is_some() => {
                    let message = format!(
                        "the label `{}` is not in this function body",
                        self.program.source.word_at(name)
                    );
                    let error = Diagnostic::error(Code::JumpOutOfBody, Span::token(name), message);
                    self.errors.push(
                        error.help("a `goto` in the scope of a `defer` stays in its own function"),
                    );
                }
                None => {}
            },
            StmtKind::ComputedGoto(_) => self
                .addressed
                .clone()
                .into_iter()
                .for_each(|label| self.stay(node, label, "a computed `goto`")),
            StmtKind::Asm { ref labels, .. } => labels
                .iter()
                .filter_map(|&name| tree.label(name))
                .for_each(|label| self.stay(node, label, "an `asm goto`")),
            _ => {}
        }
        if let (StmtKind::Labeled { labels, .. }, Some(switch)) = (node.kind, node.around.switch) {
            let case = labels.iter().find_map(|label| match *label {
                StmtLabel::Case { keyword, .. } | StmtLabel::Default(keyword) => Some(keyword),
                StmtLabel::Named(_) => None,
            });
            if let Some(case) = case {
                self.refuse_entry(Span::token(case), tree.span(switch).start, node, "`switch`");
            }
        }
    }

    /// Reports a jump from the token `from` that would enter a deferred block or the scope of one.
    fn refuse_entry(&mut self, place: Span, from: Pos, target: &Node, what: &str) {
        let tree = self.tree;
        let block = target.around.deferred.filter(|&defer| !tree.span(defer).contains(from));
        let scope = target.around.pending.filter(|&defer| !tree.scope_of(defer).contains(from));
        let (defer, message, help) = match (block, scope) {
            (Some(defer), _) => (
                defer,
                format!("a {what} cannot jump into a deferred block"),
                "move the label out of the block",
            ),
            (None, Some(defer)) => (
                defer,
                format!("a {what} cannot jump past a `defer` into its scope"),
                "put the `defer` in braces that end before the label, or move it before the jump",
            ),
            (None, None) => return,
        };
        let error = Diagnostic::error(Code::JumpOutOfBody, place, message);
        self.errors.push(error.label(self.keyword(defer), "this `defer`").help(help));
    }

    /// Notes what a jump to the token `target` has to run.
    fn leave(&mut self, node: &Node, target: Pos, destination: Destination) {
        use TokenKind::{Break, Continue, Goto, Return};
        let (tree, source, span) = (self.tree, self.program.source, node.anchor.span);
        let is_keyword = |&pos: &Pos| matches!(source.kind(pos), Break | Continue | Goto | Return);
        let keyword = span.positions().find(is_keyword).unwrap_or(span.start);
        if let Some(defer) = node
            .around
            .deferred
            .filter(|&defer| target <= tree.span(defer).start || !tree.span(defer).contains(target))
        {
            let message = format!("`{}` cannot leave a deferred block", source.word_at(keyword));
            let error = Diagnostic::error(Code::JumpOutOfBody, span, message)
                .label(self.keyword(defer), "the block of this `defer`")
                .help("a deferred block runs to its end; skip the rest of it with an `if`");
            return self.errors.push(error);
        }
        let Some(first) = node.around.pending else { return };
        self.follow(first);
        let kept = self.path.partition_point(|&defer| tree.scope_of(defer).contains(target));
        let Some(&last) = self.path.get(kept) else { return };
        if (span.start..keyword).any(|pos| super::attribute_name(source.word_at(pos)) == "musttail")
        {
            let message = "a tail call leaves no moment for a deferred block to run";
            let error = Diagnostic::error(Code::TailCleanup, span, message)
                .label(self.keyword(first), "this runs when its scope is left");
            return self.errors.push(error.help("end that scope first, or drop `musttail`"));
        }
        self.defers.exits.push(Exit {
            statement: node.anchor,
            jump: Span::new(keyword, span.end),
            destination,
            first: self.indices[&first],
            last: self.indices[&last],
        });
    }

    /// Makes `path` end in this `defer`. Jumps come in order, so little of it changes each time.
    fn follow(&mut self, innermost: usize) {
        let depth = |defer: usize| self.defers.statements[self.indices[&defer]].depth;
        self.path.resize(depth(innermost) + 1, 0);
        let mut next = Some(innermost);
        while let Some(defer) = next.filter(|&defer| self.path[depth(defer)] != defer) {
            self.path[depth(defer)] = defer;
            next = self.tree.nodes[defer].around.pending;
        }
    }

    /// A jump that may go to several places can run nothing on its way.
    fn stay(&mut self, node: &Node, (label, target): (Pos, usize), what: &str) {
        let (from, to) = (node.around, self.tree.nodes[target].around);
        if (from.pending, from.deferred) != (to.pending, to.deferred) {
            let message = format!("{what} cannot enter or leave a deferred block or its scope");
            let error = Diagnostic::error(Code::JumpOutOfBody, node.anchor.span, message)
                .label(Span::token(label), "it may go here")
                .help("move the `defer` before both the jump and its labels, or use a `switch`");
            self.errors.push(error);
        }
    }

    fn keyword(&self, defer: usize) -> Span {
        Span::token(self.tree.span(defer).start)
    }
}
