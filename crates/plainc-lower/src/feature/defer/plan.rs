//! Decides what follows each deferred block, and which jumps have to say where they are going.
//!
//! After a block, control may have several ways on: to the destination of a jump that has now run
//! all it has to, out to the pending block of an enclosing scope, or straight on. All but the last
//! of those need a test of a variable. A jump that meets no test sets no variable.

use plainc_sema::{BlockRole, Defers, Destination};
use rustc_hash::FxHashMap;

pub(super) struct Plan {
    /// One for each `defer`.
    pub rungs: Vec<Rung>,
    /// For each exit, the value that it gives the variable, if it has to.
    pub codes: Vec<Option<usize>>,
}

#[derive(Default)]
pub(super) struct Rung {
    /// The jumps that end here, one for each destination.
    pub endings: Vec<Ending>,
    /// Some jumps go on to the outer one, which is in another block.
    pub climbs: bool,
    /// Some control goes straight on.
    pub falls: bool,
    /// Some jumps end here by going straight on, off the end of a loop's or a function's body.
    ends_by_falling: bool,
    /// Those jumps are `return`s, so this is the end of the function.
    pub returns_by_falling: bool,
    /// The `defer` that declares the variable which is tested here.
    pub keeper: usize,
    /// How many values its own variable can have, beside zero.
    pub code_count: usize,
}

pub(super) struct Ending {
    /// One of the exits with this destination.
    pub exit: usize,
    pub is_tested: bool,
    /// The value of the variable, if any of those exits sets it.
    pub code: Option<usize>,
}

impl Plan {
    pub fn new(defers: &Defers) -> Self {
        let statements = &defers.statements;
        let mut rungs: Vec<Rung> = statements.iter().map(|_| Rung::default()).collect();
        let mut endings: FxHashMap<(usize, Destination), usize> = FxHashMap::default();
        let mut ending_of = Vec::new();
        for (index, exit) in defers.exits.iter().enumerate() {
            let rung = &mut rungs[exit.last];
            if can_fall(defers, index) {
                rung.ends_by_falling = true;
                rung.returns_by_falling = exit.destination == Destination::Return;
                ending_of.push(None);
                continue;
            }
            ending_of.push(Some(*endings.entry((exit.last, exit.destination)).or_insert_with(
                || {
                    rung.endings.push(Ending { exit: index, is_tested: true, code: None });
                    rung.endings.len() - 1
                },
            )));
        }

        let passed = passed_by(defers, |_| true);
        // How many tests there are for a jump that climbs from each one to the outermost.
        let mut tests = vec![0; statements.len()];
        for (index, (statement, rung)) in statements.iter().zip(&mut rungs).enumerate() {
            let block = &defers.blocks[statement.block];
            rung.climbs = passed[index] && block.statements[0] == index;
            rung.falls =
                block.reaches_end || rung.ends_by_falling || (passed[index] && !rung.climbs);
            if let Some(last) = rung.endings.last_mut() {
                last.is_tested = rung.climbs || rung.falls;
            }
            tests[index] = statement.outer.map_or(0, |outer| tests[outer])
                + usize::from(rung.climbs && rung.falls);
        }
        let is_tested: Vec<bool> = (defers.exits.iter().zip(&ending_of))
            .map(|(exit, ending)| {
                tests[exit.first] > tests[exit.last]
                    || ending.is_some_and(|ending| rungs[exit.last].endings[ending].is_tested)
            })
            .collect();

        let shares_variable = passed_by(defers, |exit| is_tested[exit]);
        for (index, statement) in statements.iter().enumerate() {
            let outer = statement.outer.filter(|_| shares_variable[index]);
            rungs[index].keeper = outer.map_or(index, |outer| rungs[outer].keeper);
        }
        let mut known: FxHashMap<(usize, Destination), usize> = FxHashMap::default();
        let mut codes = vec![None; defers.exits.len()];
        for (index, exit) in defers.exits.iter().enumerate().filter(|&(index, _)| is_tested[index])
        {
            let keeper = rungs[exit.last].keeper;
            let code = *known.entry((exit.last, exit.destination)).or_insert_with(|| {
                rungs[keeper].code_count += 1;
                rungs[keeper].code_count
            });
            codes[index] = Some(code);
            if let Some(ending) = ending_of[index] {
                rungs[exit.last].endings[ending].code = Some(code);
            }
        }
        Self { rungs, codes }
    }
}

/// Whether an exit reaches its destination by running off the end of its last block. One that comes
/// from an inner block may have set the variable, and then only a `return` need not clear it.
fn can_fall(defers: &Defers, exit: usize) -> bool {
    let exit = &defers.exits[exit];
    let [first, last] = [exit.first, exit.last].map(|index| defers.statements[index].block);
    matches!(defers.blocks[last].role, BlockRole::Body(end) if end == exit.destination)
        && (first == last || exit.destination == Destination::Return)
}

/// For each `defer`, whether one of the chosen exits runs it and then the outer one too.
fn passed_by(defers: &Defers, is_chosen: impl Fn(usize) -> bool) -> Vec<bool> {
    let statements = &defers.statements;
    // The least depth that an exit from each one, or from within it, runs.
    let mut least = vec![usize::MAX; statements.len()];
    for (_, exit) in defers.exits.iter().enumerate().filter(|&(index, _)| is_chosen(index)) {
        least[exit.first] = least[exit.first].min(statements[exit.last].depth);
    }
    for (index, statement) in statements.iter().enumerate().rev() {
        if let Some(outer) = statement.outer {
            least[outer] = least[outer].min(least[index]);
        }
    }
    statements.iter().zip(least).map(|(statement, least)| least < statement.depth).collect()
}
