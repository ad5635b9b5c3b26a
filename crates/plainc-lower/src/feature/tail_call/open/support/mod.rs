//! Writes the support code of the open trampoline. Each method writes the C function of its name.
//!
//! | function | does |
//! | --- | --- |
//! | `joined` | reads the notice: the chain whose loop called this function, or null |
//! | `call` | makes the loop's call, always from the same instruction |
//! | `jump` | a tail call: makes it at once, or records it in the chain, or starts a loop |
//! | `probe` | a callee that notes its return address and frame |
//! | `trial` | a callee that tail-calls `probe` |
//! | `run` | the loop. The first time, it has `probe` and `trial` called |
//!
//! The call that `jump` makes at once is what makes optimised code fast, and it rests on no hope.
//! `jump` makes it only if it has the loop's return address itself, so that its caller's frame is
//! gone, and only if the trial has shown that its callee gets that address too. A specialised copy
//! of `call` or `jump` would spoil that, so the optimiser is kept from making any.

mod calibration;

use plainc_render::Piece;
use plainc_sema::FunctionId;
use rustc_hash::FxHashSet;

use super::fingerprint;
use super::idioms::Idioms;
use super::protocol::{LOOP_PREFIX, Lookup, Protocol};
use crate::feature::tail_call::shape::{Shape, extension, result_type};
use crate::service::{Fragment, Services};
use crate::unit::{At, Unit};

/// How far the loop's frame can lie above its callee's, apart from what arguments take.
const REACH: u64 = 4096;
/// How far a frame shifts when it is realigned for the widest vectors.
const SHIFT: u64 = 64;

const OVERVIEW: [&str; 4] = [
    "Guaranteed tail calls. The first of a chain starts a loop. A function that finds that the",
    "loop has called it records its own tail call in the chain and returns, and the loop makes",
    "that call. Where the compiler has turned the calls into jumps, the way back is skipped.",
    "A function that takes part must not be inlined.",
];

/// The names that the support code declares at file scope.
struct Globals {
    word: String,
    pointer: String,
    chain: String,
    frame_top: String,
    /// Not 0 once this unit has had `probe` called. With the notice, it is the return address.
    site: String,
    /// The loop's return address if `jump` may call at once, and otherwise 0.
    shortcut: String,
    joined: String,
    call: String,
    call_code: String,
    jump: String,
    jump_code: String,
    probe: String,
    trial: String,
    run: String,
}

pub(super) struct Support<'a> {
    services: Services<'a>,
    id: FunctionId,
    protocol: Protocol,
    shape: Shape<'a>,
    idioms: Idioms<'a>,
    globals: Globals,
    /// The array of the stack protocol: `call`, its return address, the distance from a callee's
    /// frame to the end of the mark, and the frame that `probe` saw last.
    shared: String,
    /// The array of the notice, or nothing.
    notice: &'static str,
}

impl<'a> Support<'a> {
    pub fn new(
        services: Services<'a>,
        id: FunctionId,
        protocol: Protocol,
        idioms: Idioms<'a>,
    ) -> Self {
        let Services { unit, names, .. } = services;
        let name = |word| {
            names.fresh_global(unit.program[id].context.item, &names.function_word(id, word))
        };
        let jump = name("jump");
        let globals = Globals {
            word: name("word"),
            pointer: name("pointer"),
            chain: name("chain"),
            frame_top: name("frame_top"),
            site: name("site"),
            shortcut: name("shortcut"),
            joined: name("joined"),
            call: name("call"),
            call_code: name("do_call"),
            jump_code: if idioms.uncopied().is_some() { jump.clone() } else { name("do_jump") },
            jump,
            probe: name("probe"),
            trial: name("trial"),
            run: name("run"),
        };
        let shape = Shape::at_file_scope(services, id).with_names_of(&[id]);
        let shared = format!("{LOOP_PREFIX}{:016x}", fingerprint::exact(unit, id));
        for name in protocol.notice().into_iter().chain([shared.as_str()]) {
            services.names.note_shared(name, "tail call");
        }
        let notice = protocol.notice().unwrap_or_default();
        Self { services, id, protocol, shape, idioms, globals, shared, notice }
    }

    pub fn shape(&self) -> &Shape<'a> {
        &self.shape
    }

    pub fn jump_name(&self) -> &str {
        &self.globals.jump
    }

    /// The name and the start of the declaration of what leads a function to its chain.
    pub fn link(&self) -> (String, String) {
        let [chain, frame] = self.locals(["chain", "frame"]);
        match self.protocol.uses_stack() {
            true => (frame, "void *".into()),
            false => (chain, format!("struct {} *", self.globals.chain)),
        }
    }

    /// The value of the link in the function that `own_name` gives.
    pub fn joining(&self, own_name: impl FnOnce() -> String) -> String {
        let (joined, frame) = (&self.globals.joined, self.frame_top());
        match self.protocol.lookup {
            Lookup::Stack { .. } => {
                format!("{} == {} ? {frame} : 0", self.own_site(), self.load_shared(1))
            }
            Lookup::Notice => format!("{joined}(__builtin_return_address(0), {frame})"),
            Lookup::OwnAddress { .. } => format!("{joined}((void (*)(void)){})", own_name()),
        }
    }

    /// `defined` holds the shared symbols that earlier families of the unit have initialised.
    pub fn code(&self, defined: &mut FxHashSet<String>) -> Fragment {
        let mut code = Fragment(OVERVIEW.map(|line| Piece::Comment(line.into())).into());
        code.push(Fragment::lines(&self.declarations(defined)));
        code.line(self.idioms.prototype(&self.run_header()));
        let mut functions = Vec::from_iter(self.joined());
        functions.extend([self.call(defined), self.jump()]);
        functions.extend(self.protocol.has_return_addresses().then(|| self.probe()));
        functions.extend(self.has_shortcut().then(|| self.trial()));
        functions.into_iter().chain([self.run()]).for_each(|function| code.line(function));
        code
    }

    fn declarations(&self, defined: &mut FxHashSet<String>) -> String {
        let Globals { word, pointer, chain, site, shortcut, frame_top, .. } = &self.globals;
        let [target, mark] = self.locals(["target", "mark"]);
        let (pointer_type, fields) = (self.shape.pointer(pointer), self.shape.declarations());
        let fields: String = fields.iter().map(|field| format!("\n    {field};")).collect();
        let mut text = format!(
            "
typedef __typeof__(sizeof 0) {word};
typedef {pointer_type};
struct {chain} {{
    {pointer} {target};
    {word} {mark};{fields}
}};"
        );
        if !self.notice.is_empty() {
            let storage = if self.protocol.is_freestanding { "" } else { "__thread " };
            let (attribute, notice) = (self.idioms.one_for_all(), self.notice);
            text += &match self.unit().types.target().windows {
                // `selectany` wants an initialiser.
                true if !defined.insert(notice.into()) => String::new(),
                true => format!("\n{attribute}{storage}volatile {word} {notice}[4] = {{ 0 }};"),
                false => format!("\n{attribute}{storage}volatile {word} {notice}[4];"),
            };
        }
        if self.protocol.uses_stack() {
            let attribute = self.idioms.one_for_all_ahead();
            text += &format!("\n{attribute}extern volatile {word} {}[4];", self.shared);
        }
        if let Some(name) = self.protocol.intrinsic {
            text += &format!("\nvoid *{frame_top}(void) __asm__(\"{name}\");");
        }
        if self.protocol.has_return_addresses() {
            // Each thread may as well learn for itself, which needs no atomic builtins.
            let is_per_thread = !self.protocol.uses_stack() && !self.protocol.is_freestanding;
            let storage = if is_per_thread { "__thread " } else { "" };
            let shortcut =
                if self.has_shortcut() { format!(", {shortcut}") } else { String::new() };
            text += &format!("\nstatic {storage}volatile {word} {site}{shortcut};");
        }
        text
    }

    fn joined(&self) -> Option<Fragment> {
        let Globals { word, chain, joined, .. } = &self.globals;
        let [site, frame, target, status] = self.locals(["site", "frame", "target", "status"]);
        let (notice, handshake, reach) = (self.notice, self.handshake(), self.reach());
        let mut parameters = format!("void *{site}, void *{frame}");
        let (comment, body) = match self.protocol.lookup {
            Lookup::Stack { .. } => return None,
            Lookup::Notice => (
                "The chain whose loop has called the function with this return address and frame.",
                format!(
                    "
    if (({word}){site} != {notice}[0] || {notice}[1] - ({word}){frame} >= {reach})
        return 0;
    return {notice}[3] == {handshake} ? (struct {chain} *){notice}[2] : 0;"
                ),
            ),
            Lookup::OwnAddress { has_interrupts } => {
                parameters = format!("void (*{target})(void)");
                let flag =
                    if has_interrupts { self.idioms.interrupt_flag(&status) } else { "0".into() };
                let body = format!(
                    "
    if ({notice}[0] != ({word}){target} || {notice}[3] != {handshake}) return 0;
    if ({notice}[1] != {flag}) return 0;
    {notice}[0] = 0;
    return (struct {chain} *){notice}[2];"
                );
                ("The chain whose loop has called this function.", body)
            }
        };
        let header =
            format!("{} {}{joined}({parameters})", self.unit().inline_keyword(), self.link().1);
        Some(self.idioms.function(comment, &[], &header, &body))
    }

    /// With the object through which alone it is reached.
    fn call(&self, defined: &mut FxHashSet<String>) -> Fragment {
        let Globals { word, pointer, chain, call, call_code, site, .. } = &self.globals;
        let [state, target, mark, result, status] =
            self.locals(["chain", "target", "mark", "result", "status"]);
        let (mut body, (mut keep, give)) = (String::new(), self.shape.keeping(&result));
        if !self.shape.is_void()
            && self.unit().types.is_assignable(result_type(self.unit(), self.id))
        {
            body += &format!("\n    {};", self.shape.result().declare(&result));
            keep = format!("{result} = ");
        }
        // A store after the call also keeps that from being a jump.
        let mut after = format!("{target} = 0;");
        if let Lookup::Stack { may_shift } = self.protocol.lookup {
            // The zeros cover what a shifted frame looks at first, where `longjmp` may have left a mark.
            let first = if may_shift { SHIFT / self.unit().types.target().pointer.size } else { 0 };
            let (last, end, zeros) =
                (first + 1, first + 2, if may_shift { " = { 0 }" } else { "" });
            body += &format!(
                "
    volatile {word} {mark}[{end}]{zeros};
    {state}->{mark} = ({word})({mark} + {end});
    {mark}[{first}] = ({word}){state};
    {mark}[{last}] = ~({word})({mark} + {end});"
            );
            after = format!("{mark}[{last}] = 0;");
        }
        if !self.notice.is_empty() {
            let own_frame = self.as_word("__builtin_frame_address(0)");
            let (expected, frame) = match self.protocol.lookup {
                Lookup::Stack { .. } => (self.load_shared(1), own_frame),
                Lookup::Notice => (site.clone(), own_frame),
                Lookup::OwnAddress { has_interrupts } => {
                    let flag = has_interrupts.then(|| self.idioms.interrupt_flag(&status));
                    (format!("({word}){target}"), flag.unwrap_or("0".into()))
                }
            };
            let words = [expected, frame, format!("({word}){state}"), self.handshake()];
            for (index, value) in words.iter().enumerate() {
                body += &format!("\n    {}[{index}] = {value};", self.notice);
            }
        }
        let arguments = self.shape.names(&format!("{state}->")).join(", ");
        body += &format!("\n    {keep}{target}({arguments});\n    {after}\n    {give}");

        let object = match self.protocol.uses_stack() {
            false => format!("static __typeof__({call_code}) *volatile {call} = {call_code};"),
            // An earlier family that passes its values alike has the `call` for both.
            true if !defined.insert(self.shared.clone()) => String::new(),
            true => {
                let (extension, attribute) = (extension(self.unit()), self.idioms.one_for_all());
                format!(
                    "{extension}{attribute}volatile {word} {}[4] = {{ ({word}){call_code} }};",
                    self.shared
                )
            }
        };
        let parameters =
            [format!("struct {chain} *{state}"), format!("{pointer} volatile {target}")];
        let attributes = [
            self.idioms.unsanitized(),
            self.idioms.optimized(),
            if object.is_empty() { "unused" } else { "" },
            "noinline",
        ];
        let comment =
            "Tells the callee of the chain, and calls it. All callees get one return address.";
        let mut code = self.idioms.function(
            comment,
            &attributes,
            &self.shape.function(call_code, &parameters),
            &body,
        );
        if !object.is_empty() {
            code.line(Fragment::lines(&object));
        }
        code
    }

    /// An expression that has `call` make a call.
    fn calling(&self, chain: &str, target: &str) -> String {
        let Globals { call, call_code, .. } = &self.globals;
        match self.protocol.uses_stack() {
            true => format!("((__typeof__({call_code}) *){}[0])({chain}, {target})", self.shared),
            false => format!("{call}({chain}, {target})"),
        }
    }

    /// The arguments come first, so that they can stay in their registers.
    fn jump(&self) -> Fragment {
        let Globals { word, pointer, chain, run, jump, jump_code, site, shortcut, .. } =
            &self.globals;
        let [state, target, mark] = self.locals(["chain", "target", "mark"]);
        let ((link, link_type), arguments) = (self.link(), self.shape.names(""));
        let start =
            format!("{run}({})", [arguments.clone(), vec![target.clone()]].concat().join(", "));
        let (mut body, mut is_alone) = (String::new(), format!("!{link}"));
        if self.protocol.uses_stack() {
            body += &format!("\n    const volatile {word} *{mark};\n    struct {chain} *{state};");
        }
        if self.has_shortcut() {
            let (own_site, notice) = (self.own_site(), self.notice);
            let is_jumped_to = match self.protocol.uses_stack() {
                true => format!("{own_site} == {}", self.idioms.load(shortcut)),
                // After a switch of coroutines the notice is another's, and only the loop renews it.
                false => format!(
                    "{shortcut} && {own_site} == {notice}[0] && ({word}){link} == {notice}[2]"
                ),
            };
            let onward = self.shape.returning(&format!("{target}({})", arguments.join(", ")));
            body += &format!("\n    if ({})\n        {onward}", self.idioms.likely(&is_jumped_to));
            // A unit that only ever joins others' loops starts one of its own, once, for the trial.
            is_alone += &format!(" || !{}", self.idioms.load(site));
        }
        let start = self.shape.returning(&start);
        body += &format!("\n    if ({is_alone}) {start}");
        if let Lookup::Stack { may_shift } = self.protocol.lookup {
            // The mark ends in the complement of its own end.
            let is_elsewhere = format!("{mark}[-1] != ~({word}){mark}");
            let search = if may_shift {
                format!("while ({is_elsewhere}) {mark}++;")
            } else {
                format!("if ({is_elsewhere}) {start}")
            };
            let distance = self.load_shared(2);
            body += &format!(
                "
    {mark} = (const volatile {word} *)(({word}){link} + {distance});
    {search}
    {state} = (struct {chain} *){mark}[-2];"
            );
        }
        body += &format!("\n    {state}->{target} = {target};");
        for store in self.shape.store_parameters(&format!("{state}->")) {
            body += &format!("\n    {store}");
        }
        body += &self.return_nothing();
        let trailing = vec![format!("{pointer} {target}"), format!("{link_type}{link}")];
        let header =
            self.shape.function(jump_code, &[self.shape.declarations(), trailing].concat());
        let (uncopied, convention) = (self.idioms.uncopied(), self.shape.convention());
        let attributes = [
            "noinline",
            uncopied.unwrap_or_default(),
            self.idioms.unsanitized(),
            self.idioms.optimized(),
            &convention,
        ];
        let mut code =
            self.idioms.function("A tail call of the target.", &attributes, &header, &body);
        if uncopied.is_none() {
            let reason = "Calls go through this pointer, so that the optimiser makes no copy.";
            code.push(Piece::Comment(reason.into()));
            code.line(format!("static __typeof__({jump_code}) *volatile {jump} = {jump_code};"));
        }
        code
    }

    fn run_header(&self) -> String {
        let Globals { pointer, run, .. } = &self.globals;
        let [target] = self.locals(["target"]);
        self.shape.function(
            run,
            &[self.shape.declarations(), vec![format!("{pointer} {target}")]].concat(),
        )
    }

    fn run(&self) -> Fragment {
        let Globals { word, chain, site, .. } = &self.globals;
        let [state, target, outer, result] = self.locals(["chain", "target", "outer", "result"]);
        let initial = [vec!["0".into(), "0".into()], self.shape.names("")].concat().join(", ");
        let (mut body, mut restore) =
            (format!("\n    struct {chain} {state} = {{ {initial} }};"), String::new());
        // This loop may have interrupted another between its notice and its callee.
        if !self.notice.is_empty() {
            let words = [0, 1, 2, 3].map(|index| format!("{}[{index}]", self.notice));
            body += &format!("\n    const {word} {outer}[4] = {{ {} }};", words.join(", "));
            for (index, word) in words.iter().enumerate() {
                restore += &format!("\n        {word} = {outer}[{index}];");
            }
        }
        if self.protocol.has_return_addresses() {
            body +=
                &format!("\n    if (!{}) {{{}\n    }}", self.idioms.load(site), self.calibration());
        }
        let (keep, give) = self.shape.keeping(&result);
        let calling = self.calling(&format!("&{state}"), &target);
        body += &format!(
            "
    for (;; {target} = {state}.{target}, {state}.{target} = 0) {{
        {keep}{calling};
        if ({state}.{target}) continue;{restore}
        {give}
    }}"
        );
        let attributes = ["noinline", self.idioms.unsanitized(), self.idioms.optimized()];
        self.idioms.function("The loop.", &attributes, &self.run_header(), &body)
    }

    fn return_nothing(&self) -> String {
        let function = &self.unit().program[self.id];
        let at = At::file_scope(function.context.item, function.span);
        if self.shape.is_void() {
            String::new()
        } else {
            format!("\n    {}", self.shape.return_nothing(at))
        }
    }

    /// An interrupt could find a word half written where that takes two stores.
    fn has_shortcut(&self) -> bool {
        self.protocol.has_return_addresses() && self.idioms.has_wide_pointers()
    }

    /// Without the inner cast, `-Wbad-function-cast` would object.
    fn as_word(&self, builtin_call: &str) -> String {
        format!("({})(char *){builtin_call}", self.globals.word)
    }

    fn own_site(&self) -> String {
        self.as_word("__builtin_return_address(0)")
    }

    fn frame_top(&self) -> String {
        self.idioms.frame_top(&self.globals.frame_top)
    }

    fn load_shared(&self, index: usize) -> String {
        self.idioms.load(&format!("{}[{index}]", self.shared))
    }

    fn handshake(&self) -> String {
        format!("({}){:#x}ull", self.globals.word, fingerprint::handshake(self.unit(), self.id))
    }

    fn reach(&self) -> u64 {
        let Unit { program, types, .. } = *self.unit();
        let parameters = program[self.id].parameters.iter().map(|&it| program[it].ty);
        let aggregates = parameters
            .chain([result_type(self.unit(), self.id)])
            .filter(|&ty| types.is_aggregate(ty));
        REACH + 4 * aggregates.map(|ty| types.size_of(ty).unwrap_or(REACH)).sum::<u64>()
    }

    fn locals<const N: usize>(&self, words: [&str; N]) -> [String; N] {
        words.map(|word| self.services.names.fixed_local(word))
    }

    fn unit(&self) -> &'a Unit<'a> {
        self.services.unit
    }
}
