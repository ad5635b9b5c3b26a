//! OpenMP's rules on which objects a construct copies (OpenMP 5.2, chapters 5.1 to 5.8).

use plainc_sema::types::Type;
use plainc_sema::{Entity, SymbolId};
use plainc_syntax::{Span, Subject, TokenKind, Vendor};

use crate::unit::{PragmaSite, Unit};

/// Whether a stand-in starts with the object's value, and whether the object ends with its.
#[derive(Clone, Copy)]
pub(super) struct Transfer {
    pub reads: bool,
    pub writes: bool,
}

impl Transfer {
    pub const NONE: Self = Self { reads: false, writes: false };
    const IN: Self = Self { reads: true, writes: false };
    /// A loop of no iterations leaves the object as it was, so what is written is read first.
    const BOTH: Self = Self { reads: true, writes: true };

    /// `is_whole` is false where the clause names what the object points to.
    pub fn of(clause: &str, is_whole: bool) -> Self {
        match clause {
            "private" | "allocate" => Self::NONE,
            "firstprivate" | "aligned" | "is_device_ptr" | "use_device_ptr" | "to" => Self::IN,
            _ if is_whole => Self::BOTH,
            _ => Self::IN,
        }
    }

    pub fn and(self, other: Self) -> Self {
        Self { reads: self.reads || other.reads, writes: self.writes || other.writes }
    }
}

pub(super) struct Construct<'s, 'a> {
    unit: &'a Unit<'a>,
    pub site: &'s PragmaSite<'a>,
    /// Every thread of a team meets it, and the team was started before it.
    pub is_worksharing: bool,
    /// The innermost construct of the same function that starts a team around it.
    pub parallel: Option<&'a PragmaSite<'a>>,
}

impl<'s, 'a> Construct<'s, 'a> {
    pub fn new(unit: &'a Unit<'a>, site: &'s PragmaSite<'a>) -> Self {
        let has = |site: &PragmaSite, words: &[&str]| {
            words.iter().any(|word| site.pragma.clause(unit.source, word).is_some())
        };
        let starts_team = |site: &PragmaSite| {
            site.pragma.vendor == Vendor::OpenMp && has(site, &["parallel", "teams"])
        };
        let item = unit.program.ast.items[site.context.item].span;
        let earlier = unit.pragmas_in(Span::new(item.start, site.pragma.before + 1)).iter().rev();
        let mut around = earlier.filter(|outer| {
            outer.pragma.directive < site.pragma.directive
                && outer.context.function == site.context.function
                && outer.governed().is_some_and(|statement| statement.contains(site.pragma.before))
        });
        let is_worksharing = unit.dialect.openmp
            && !starts_team(site)
            && has(site, &["for", "sections", "single", "scope", "distribute", "loop"]);
        Self { unit, site, is_worksharing, parallel: around.find(|outer| starts_team(outer)) }
    }

    pub fn has(&self, word: &str) -> bool {
        self.site.pragma.clause(self.unit.source, word).is_some()
    }

    /// Whether `word` is among the words in the parentheses of a clause.
    fn says(&self, clause: &str, word: &str) -> bool {
        let source = self.unit.source;
        let clauses = self
            .site
            .pragma
            .clauses
            .iter()
            .filter(|found| source.word_at(found.span.start) == clause);
        clauses
            .flat_map(|found| found.span.positions().skip(1))
            .any(|pos| source.word_at(pos) == word)
    }

    /// Whether a clause can name an object only as a variable of its own.
    pub fn needs_stand_in(&self, clause: &str, is_whole: bool, ty: Type) -> bool {
        let (is_array, is_pointer) = (self.unit.types.is_array(ty), self.unit.types.is_pointer(ty));
        match clause {
            "shared" | "flush" | "depend" | "affinity" | "allocate" => false,
            "aligned" => !is_array,
            // A section has to be one stretch of memory, which it is not through two pointers.
            _ if !is_whole => is_pointer,
            // Tasks find a reduction by the object's address.
            "reduction" if self.says("reduction", "task") => false,
            // Only a variable is reduced in a register.
            "reduction" => self.says("reduction", "inscan") || (!self.is_worksharing && !is_array),
            "in_reduction" | "task_reduction" | "map" | "to" | "from" | "use_device_addr"
            | "has_device_addr" => false,
            _ => true,
        }
    }

    /// The variables of the construct's own loops, unless the loops declare them.
    pub fn loop_variables(&self) -> impl Iterator<Item = SymbolId> {
        let (program, source, pragma) = (self.unit.program, self.unit.source, self.site.pragma);
        let statement = self
            .site
            .governed()
            .filter(|_| pragma.subject == Subject::Statement)
            .unwrap_or_default();
        let counts = ["collapse", "ordered"]
            .into_iter()
            .filter_map(|word| pragma.clause(source, word)?.operands.first());
        // A count that is no plain number is taken to cover the whole nest.
        let depth = counts
            .map(|count| source.excerpt(count.span).parse().unwrap_or(usize::MAX))
            .max()
            .unwrap_or(1);
        let is_loop = source.kind(statement.start) == TokenKind::For;
        let loops = statement
            .positions()
            .filter(move |&pos| is_loop && source.kind(pos) == TokenKind::For)
            .take(depth);
        loops.filter(|&pos| source.kind(pos + 3) == TokenKind::Eq).filter_map(|pos| {
            match program.references_in(Span::token(pos + 2)).first()?.entity {
                Entity::Symbol(id) => Some(id),
                Entity::Tag(_) => None,
            }
        })
    }

    /// A `simd` or `loop` construct leaves its variable the last value; the others make it private.
    pub fn loop_variable(&self) -> Transfer {
        if self.has("simd") || self.has("loop") { Transfer::BOTH } else { Transfer::NONE }
    }

    fn is_offloaded(&self) -> bool {
        self.site.pragma.name(self.unit.source) == "target" && !self.has("data")
    }

    /// Whether an object that no clause lists is anything but shared.
    pub fn has_implicit_rule(&self) -> bool {
        let is_task = self.has("task") || (self.has("taskloop") && !self.has("parallel"));
        self.is_offloaded()
            || self.says("default", "private")
            || self.says("default", "firstprivate")
            || (is_task && self.parallel.is_none() && !self.has("default"))
    }

    /// What such an object is, or `None` if it is mapped to the device and back.
    pub fn implicit(&self, ty: Type) -> Option<Transfer> {
        if !self.is_offloaded() {
            return Some(if self.says("default", "private") {
                Transfer::NONE
            } else {
                Transfer::IN
            });
        }
        let is_mapped = !self.unit.types.is_scalar(ty)
            || (self.says("defaultmap", "tofrom") && !self.unit.types.is_pointer(ty));
        (!is_mapped).then_some(Transfer::IN)
    }

    pub fn may_outlive_its_statement(&self) -> bool {
        self.has("nogroup") || (self.is_offloaded() && self.has("nowait"))
    }
}
