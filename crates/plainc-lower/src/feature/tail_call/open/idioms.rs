//! The attributes and builtins of the support code, as each compiler and target wants them.

use plainc_render::Piece;
use plainc_target::Family;

use super::protocol::Protocol;
use crate::feature::tail_call::shape::extension;
use crate::options::Purpose;
use crate::service::{Fragment, fragment};
use crate::unit::Unit;

pub(super) struct Idioms<'a> {
    unit: &'a Unit<'a>,
    protocol: Protocol,
    /// The attribute that every function needs which passes the arguments.
    passing: Fragment,
    is_unoptimized: bool,
}

impl<'a> Idioms<'a> {
    pub fn new(
        unit: &'a Unit<'a>,
        protocol: Protocol,
        passing: Fragment,
        is_unoptimized: bool,
    ) -> Self {
        Self { unit, protocol, passing, is_unoptimized }
    }

    /// A definition under its comment. Empty attributes are left out.
    pub fn function(
        &self,
        comment: &str,
        attributes: &[&str],
        header: &str,
        body: &str,
    ) -> Fragment {
        let mut attributes: Vec<_> =
            attributes.iter().copied().filter(|it| !it.is_empty()).collect();
        // A profile would count this code as the user's, and would let the optimiser copy its calls.
        // clang inlines no function that differs from its caller in this.
        let version = self.unit.types.toolchain.compiler.major;
        let can_hide = if self.is_clang() {
            version >= 13 && attributes.contains(&"noinline")
        } else {
            version >= 7
        };
        if can_hide && !self.is_migrated() {
            attributes.push("no_profile_instrument_function");
        }
        let attributes = match attributes[..] {
            [] => String::new(),
            [only] => format!("__attribute__(({only})) "),
            _ => format!("__attribute__(({}))\n", attributes.join(", ")),
        };
        let comment = (!comment.is_empty()).then(|| Fragment::from(Piece::Comment(comment.into())));
        let definition = Fragment::lines(&format!("{attributes}static {header} {{{body}\n}}"));
        fragment![
            comment.unwrap_or_default(),
            extension(self.unit),
            self.passing.clone(),
            definition
        ]
    }

    pub fn prototype(&self, header: &str) -> Fragment {
        fragment![self.passing.clone(), "static ", header, ";"]
    }

    /// The mark has to lie on the real stack, and one `call` serves every type that is passed alike.
    pub fn unsanitized(&self) -> &'static str {
        match (self.protocol.uses_stack(), self.is_clang()) {
            (false, _) => "",
            (true, true) => {
                r#"no_sanitize("address", "hwaddress", "safe-stack", "function", "cfi-icall")"#
            }
            (true, false) if self.unit.types.toolchain.compiler.major >= 11 => {
                r#"no_sanitize("address", "hwaddress")"#
            }
            (true, false) => "no_sanitize_address",
        }
    }

    /// Nobody debugs the support code, and at `-O0` it would take most of a chain's time. Before
    /// version 12, gcc's attribute also resets the command's other options; clang has none.
    pub fn optimized(&self) -> &'static str {
        let is_safe = !self.is_clang() && self.unit.types.toolchain.compiler.major >= 12;
        if self.is_unoptimized && is_safe && !self.is_migrated() { r#"optimize("O2")"# } else { "" }
    }

    /// The attribute that forbids specialised copies of a function. Each compiler warns of the
    /// other's, so migrated code has none.
    pub fn uncopied(&self) -> Option<&'static str> {
        (!self.is_migrated()).then_some(if self.is_clang() { "noduplicate" } else { "noclone" })
    }

    /// The attribute by which every unit may define an object, and the linker keeps one.
    pub fn one_for_all(&self) -> &'static str {
        match self.unit.types.target().windows {
            true => "__attribute__((selectany)) ",
            false => "__attribute__((weak, visibility(\"default\")))\n",
        }
    }

    /// What an earlier `extern` declaration of that object needs. gcc heeds `selectany` only there,
    /// and clang would take it for a definition.
    pub fn one_for_all_ahead(&self) -> &'static str {
        if self.unit.types.target().windows && !self.is_clang() { self.one_for_all() } else { "" }
    }

    /// Threads calibrate side by side, and store the same values. A small target may need a library
    /// for the atomic builtins, and has no sanitizer that would miss them.
    fn is_atomic(&self) -> bool {
        self.protocol.uses_stack() && !self.protocol.is_freestanding
    }

    pub fn load(&self, object: &str) -> String {
        if self.is_atomic() { format!("__atomic_load_n(&{object}, 0)") } else { object.into() }
    }

    pub fn store(&self, object: &str, value: &str) -> String {
        match self.is_atomic() {
            true => format!("__atomic_store_n(&{object}, {value}, 0);"),
            false => format!("{object} = {value};"),
        }
    }

    /// Keeps the way through a chain free of taken branches. Code that people keep goes without.
    pub fn likely(&self, comparison: &str) -> String {
        if self.is_migrated() {
            comparison.into()
        } else {
            format!("__builtin_expect({comparison}, 1)")
        }
    }

    /// The top of the current frame. `intrinsic` is the name under which that is declared, if it is.
    pub fn frame_top(&self, intrinsic: &str) -> String {
        match self.protocol.intrinsic {
            Some(_) => format!("{intrinsic}()"),
            // clang's back end aborts on the other for a 16-bit target.
            None if self.is_clang() && !self.has_wide_pointers() => {
                "__builtin_frame_address(0)".into()
            }
            None => "__builtin_dwarf_cfa()".into(),
        }
    }

    /// Bit 7 of AVR's status register, by way of a local of this name.
    pub fn interrupt_flag(&self, local: &str) -> String {
        format!(
            "__extension__ ({{ unsigned char {local}; \
             __asm__ __volatile__(\"in %0, 0x3f\" : \"=r\"({local})); {local} & 0x80u; }})"
        )
    }

    pub fn has_wide_pointers(&self) -> bool {
        self.unit.types.target().pointer.size >= 4
    }

    fn is_clang(&self) -> bool {
        self.unit.types.toolchain.compiler.family == Family::Clang
    }

    fn is_migrated(&self) -> bool {
        self.unit.options.purpose == Purpose::Migrate
    }
}
