//! Compiles a function or a constant for the machine: its frame, places and objects.

mod arithmetic;
mod defer;
mod emit;
mod expression;
mod initializer;
mod statement;

use plainc_syntax::{Pos, Span};
use rustc_hash::FxHashMap;

use self::defer::Pending;
use self::emit::{PRELOADED, Tail};
use self::statement::{Exit, Scope};
use crate::eval::code::{CLOSURE, Cell, Code, FIRST_ARGUMENT, Op, RESULT, Register, SlowOp};
use crate::eval::memory::Denied;
use crate::eval::{Base, Fault, Machine, Request};
use crate::hir::{BinaryOp, ExprId};
use crate::types::{IntClass, Length, TagId, TagKind, Type, VlaId};
use crate::{FunctionId, Program, Storage, SymbolId, SymbolKind, float};

/// What cannot be compiled becomes an instruction that fails, so it harms only the path it is on.
pub(super) type Compiled<T> = Result<T, Fault>;

/// Where the object of an lvalue is.
#[derive(Clone, Copy)]
pub(super) enum ObjectRef {
    Register(Register),
    /// The next register says whether it has been given a value.
    Tracked(Register),
    Memory(Register),
    Bits {
        at: Register,
        start: u8,
        width: u32,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Local {
    Register(Register),
    Tracked(Register),
    Slot {
        slot: u32,
        size: u64,
    },
    /// The register holds its address.
    At(Register),
}

pub(super) const WIDEST: IntClass = IntClass { width: 128, signed: true };

pub(super) struct Compiler<'c, 'a> {
    program: &'c Program<'a>,
    machine: &'c mut Machine,
    function: Option<FunctionId>,
    code: Code,
    /// The source of the instructions being emitted.
    span: Span,
    tail: Tail,
    open_loops: u32,
    next_register: Register,
    next_slot: u32,
    locals: FxHashMap<SymbolId, Local>,
    lengths: FxHashMap<VlaId, Register>,
    /// What each open `Current` stands for.
    current: Vec<Register>,
    /// Operands that were compiled ahead of their operators.
    evaluated: FxHashMap<ExprId, Register>,
    scopes: Vec<Scope>,
    exits: Vec<Exit>,
    pending: Vec<Pending>,
    /// Labels that can be jumped to from before them, in order.
    label_places: Vec<Pos>,
    labels: FxHashMap<Pos, u32>,
    gotos: Vec<(u32, Pos)>,
}

impl<'c, 'a> Compiler<'c, 'a> {
    fn new(program: &'c Program<'a>, machine: &'c mut Machine, span: Span) -> Self {
        Self {
            program,
            machine,
            function: None,
            code: Code { registers: FIRST_ARGUMENT, ..Code::default() },
            span,
            tail: Tail::default(),
            open_loops: 0,
            next_register: FIRST_ARGUMENT,
            next_slot: 0,
            locals: FxHashMap::default(),
            lengths: FxHashMap::default(),
            current: Vec::new(),
            evaluated: FxHashMap::default(),
            scopes: Vec::new(),
            exits: Vec::new(),
            pending: Vec::new(),
            label_places: Vec::new(),
            labels: FxHashMap::default(),
            gotos: Vec::new(),
        }
    }

    /// Code that initialises the object that `RESULT` points to.
    pub fn root(program: &'c Program<'a>, machine: &'c mut Machine, request: &Request) -> Code {
        let mut compiler = Self::new(program, machine, request.span);
        compiler.code.wrapping = request.wrapping || program.types.target().options.wrapping;
        compiler.guarded(|c| c.initialize(ObjectRef::Memory(RESULT), request.ty, request.init));
        compiler.emit(Op::Return(RESULT));
        compiler.code
    }

    pub fn function(program: &'c Program<'a>, machine: &'c mut Machine, id: FunctionId) -> Code {
        let function = &program[id];
        let mut compiler = Self::new(program, machine, function.span);
        (compiler.function, compiler.code.function) = (Some(id), Some(id));
        compiler.code.wrapping = program.types.target().options.wrapping;
        if function.parameter_syntax().is_some_and(|list| !list.identifiers.is_empty()) {
            compiler.fail(Fault::unsupported("plainc does not evaluate old-style definitions"));
        }
        compiler.label_places = function.labels.values().copied().collect();
        compiler.label_places.sort_unstable();
        compiler.code.parameters = function.parameters.len() as u32;
        let arguments: Vec<Register> =
            function.parameters.iter().map(|_| compiler.register()).collect();
        (0..PRELOADED).for_each(|_| _ = compiler.register());
        for (&parameter, argument) in function.parameters.iter().zip(arguments) {
            compiler.guarded(|c| c.parameter(parameter, argument));
        }
        if let Some(body) = function.body {
            compiler.statement(body);
        }
        compiler.span = Span::token(function.braces.last());
        match program.types.signature(function.ty) {
            Some(signature) if program.types.is_void(signature.result) => {
                compiler.emit(Op::Return(RESULT));
            }
            _ => {
                let name = program.function_name(id);
                compiler.fail(Fault::undefined(format!("`{name}` ends without returning a value")));
            }
        }
        compiler.resolve_gotos();
        compiler.code
    }

    /// The argument's own register stays as it was, for the call chain of an error.
    fn parameter(&mut self, id: SymbolId, argument: Register) -> Compiled<()> {
        let symbol = &self.program[id];
        for length in self.program.types.variable_lengths(symbol.ty) {
            if !self.lengths.contains_key(&length) {
                let value = self.value(self.program[length].length);
                let checked = self.slow(SlowOp::Length, value, value);
                self.lengths.insert(length, checked);
            }
        }
        if !symbol.modified && self.fits_register(id) {
            self.locals.insert(id, Local::Register(argument));
            return Ok(());
        }
        let local = self.new_local(id, self.fits_register(id))?;
        self.locals.insert(id, local);
        let place = self.local_place(local);
        self.store(place, symbol.ty, argument).map(drop)
    }

    pub fn fits_register(&self, id: SymbolId) -> bool {
        !self.program[id].address_taken && self.cell(self.program[id].ty).is_some()
    }

    pub fn new_local(&mut self, id: SymbolId, in_register: bool) -> Compiled<Local> {
        if in_register {
            Ok(Local::Register(self.register()))
        } else {
            self.new_slot(self.program[id].ty)
        }
    }

    fn new_slot(&mut self, ty: Type) -> Compiled<Local> {
        let size = self.program.types.size_of(ty).ok_or_else(unknown_size)?;
        self.next_slot += 1;
        self.code.slots = self.code.slots.max(self.next_slot);
        Ok(Local::Slot { slot: self.next_slot - 1, size })
    }

    pub fn local_place(&mut self, local: Local) -> ObjectRef {
        match local {
            Local::Register(register) => ObjectRef::Register(register),
            Local::Tracked(register) => ObjectRef::Tracked(register),
            Local::At(register) => ObjectRef::Memory(register),
            Local::Slot { slot, size } => {
                ObjectRef::Memory(self.produce(|to| Op::Slot { to, slot, size }))
            }
        }
    }

    /// The address of a new object that lives until its block ends.
    pub fn temporary(&mut self, ty: Type) -> Compiled<Register> {
        let slot = self.new_slot(ty)?;
        let place = self.local_place(slot);
        address(place)
    }

    /// How a value of this type is stored, unless it is too large for a register.
    pub fn cell(&self, ty: Type) -> Option<Cell> {
        cell(self.program, ty)
    }

    pub fn size(&self, ty: Type) -> Compiled<u32> {
        let size = self.program.types.size_of(ty).ok_or_else(unknown_size)?;
        // An object this large fails when it is made, before any use of its size.
        Ok(u32::try_from(size).unwrap_or(u32::MAX))
    }

    /// The size of a type that may be variably modified.
    pub fn dynamic_size(&mut self, ty: Type) -> Compiled<Register> {
        if let Some(size) = self.program.types.size_of(ty) {
            return Ok(self.constant(size.into()));
        }
        let (element, length) = self.program.types.element(ty).ok_or_else(unknown_size)?;
        let left = match length {
            Length::Fixed(count) => self.constant(count.into()),
            Length::Variable(id) if self.lengths.contains_key(&id) => self.lengths[&id],
            _ => return Err(Fault::not_constant("this array's length is not constant")),
        };
        let right = self.dynamic_size(element)?;
        Ok(self.integer(BinaryOp::Multiply, WIDEST, left, right))
    }

    pub fn load(&mut self, place: ObjectRef, ty: Type) -> Compiled<Register> {
        let (at, cell) = match (place, self.cell(ty)) {
            (ObjectRef::Register(register), _) | (ObjectRef::Memory(register), None) => {
                return Ok(register);
            }
            (ObjectRef::Tracked(register), _) => {
                self.emit(Op::Require(register + 1, Denied::Uninitialized));
                return Ok(register);
            }
            (ObjectRef::Memory(at), Some(cell)) => (at, cell),
            (ObjectRef::Bits { at, start, width }, cell) => (at, bit_field(cell, start, width)?),
        };
        Ok(self.produce(|to| Op::Load { to, at, cell }))
    }

    /// Gives the value as it was stored.
    pub fn store(&mut self, place: ObjectRef, ty: Type, from: Register) -> Compiled<Register> {
        match (place, self.cell(ty)) {
            (ObjectRef::Register(to), _) => {
                self.hand_over(to, from);
                return Ok(to);
            }
            (ObjectRef::Tracked(to), _) => {
                self.hand_over(to, from);
                self.set_constant(to + 1, 1);
                return Ok(to);
            }
            (ObjectRef::Memory(at), Some(cell)) => self.emit(Op::Store { at, from, cell }),
            (ObjectRef::Memory(to), None) => self.emit(Op::Copy { to, from, size: self.size(ty)? }),
            (ObjectRef::Bits { at, start, width }, cell) => {
                self.emit(Op::Store { at, from, cell: bit_field(cell, start, width)? });
                return self.load(place, ty);
            }
        };
        Ok(from)
    }

    pub fn set_constant(&mut self, to: Register, bits: u128) {
        let from = self.constant(bits);
        self.hand_over(to, from);
    }

    pub fn member(
        &mut self,
        from: Register,
        tag: TagId,
        index: u32,
        writing: bool,
    ) -> Compiled<ObjectRef> {
        let types = &self.program.types;
        types[tag].layout.ok_or_else(unknown_size)?;
        if types[tag].bytes_in_doubt && types[tag].kind == TagKind::Union {
            self.slow(
                SlowOp::SameMember { tag, field: index, otherwise: bytes_in_doubt() },
                from,
                from,
            );
        }
        if writing && types[tag].kind == TagKind::Union {
            self.emit(Op::Activate { at: from, tag, field: index });
        }
        let field = types.field(tag, index);
        let offset = u32::try_from(field.offset / 8).map_err(|_| unknown_size())?;
        let size = if field.width.is_some() { 0 } else { self.size(field.ty).unwrap_or(0) };
        let at = self.produce(|to| Op::Inside { to, from, offset, size });
        Ok(match field.width {
            Some(width) => ObjectRef::Bits { at, start: (field.offset % 8) as u8, width },
            None => ObjectRef::Memory(at),
        })
    }

    pub fn symbol_place(&mut self, id: SymbolId) -> Compiled<ObjectRef> {
        if let Some(&local) = self.locals.get(&id) {
            return Ok(self.local_place(local));
        }
        let program = self.program;
        let (symbol, name) = (&program[id], program.name_of(id));
        let own_closure = self.function.filter(|&own| symbol.home.function == Some(own));
        match (
            symbol.kind,
            own_closure.and_then(|own| Some((&program[own], program[own].closure?))),
        ) {
            (SymbolKind::Capture(index), Some((closure, tag))) => {
                let field = self.member(CLOSURE, tag, index as u32, false)?;
                if !closure.captures[index].by_lvalue {
                    return Ok(field);
                }
                Ok(ObjectRef::Memory(self.load(field, program.types.pointer_to(symbol.ty))?))
            }
            (SymbolKind::Object(_), _) if symbol.constexpr => {
                self.code.traits.measures |= self.machine.measured.contains(&id);
                match self.machine.statics.get(&Base::Symbol(id)) {
                    Some(pointer) => Ok(ObjectRef::Memory(self.constant(pointer.pack()))),
                    None => {
                        Err(Fault::unsupported(format!("the value of `{name}` is not known here")))
                    }
                }
            }
            (SymbolKind::Object(Storage::Static) | SymbolKind::Function, _) => {
                let id = program.linked(id);
                self.code.traits.names_static |= program[id].readable.is_some();
                if let Some(&Ok(traits)) = self.machine.loaded.get(&id) {
                    self.code.traits.add(traits);
                }
                let size = program.types.size_of(symbol.ty);
                self.static_address(Base::Symbol(id), size).map(ObjectRef::Memory)
            }
            (SymbolKind::Opaque, _) => {
                Err(Fault::unsupported(format!("plainc cannot read the declaration of `{name}`")))
            }
            _ if symbol.home.function == self.function && self.function.is_some() => {
                Err(Fault::undefined(format!("`{name}` is used before it is initialised")))
            }
            _ => Err(Fault::not_constant(format!("`{name}` is not a constant"))),
        }
    }

    pub fn static_address(&mut self, base: Base, size: Option<u64>) -> Compiled<Register> {
        let pointer = match self.machine.statics.get(&base) {
            Some(&pointer) => pointer,
            None => self.machine.memory.declare(base, size)?,
        };
        self.machine.statics.insert(base, pointer);
        Ok(self.constant(pointer.pack()))
    }

    pub fn string_address(&mut self, id: ExprId, units: &[u32]) -> Compiled<Register> {
        let (base, ty) = (Base::String(id), self.program[id].ty);
        if !self.machine.statics.contains_key(&base) {
            let size = self.size(ty)?;
            let unit = size / (units.len() as u32 + 1);
            let memory = &mut self.machine.memory;
            let pointer = memory.allocate(size.into(), None)?;
            for (index, &value) in (0u64..).zip(units.iter().chain(&[0])) {
                let stored =
                    memory.store(pointer.plus(index * u64::from(unit)), unit, value.into());
                stored.map_err(|_| unknown_size())?;
            }
            memory.freeze(pointer, Some(base));
            self.machine.statics.insert(base, pointer);
        }
        self.static_address(base, None)
    }
}

pub(super) fn cell(program: &Program, ty: Type) -> Option<Cell> {
    let types = &program.types;
    let size = u8::try_from(types.size_of(ty)?).ok()?;
    if let Some(format) = types.float_format(ty) {
        let size = float::value_bytes(format);
        return Some(Cell::Number {
            size: size as u8,
            class: IntClass { width: size * 8, signed: false },
        });
    }
    if types.is_pointer(ty) || types.is_nullptr(ty) {
        return Some(Cell::Pointer { size });
    }
    types.int_class(ty).filter(|class| class.width <= 128).map(|class| Cell::Number { size, class })
}

pub(super) fn bit_field(cell: Option<Cell>, start: u8, width: u32) -> Compiled<Cell> {
    match cell {
        Some(Cell::Number { class, .. }) => {
            Ok(Cell::BitField { start, class: IntClass { width, ..class } })
        }
        _ => Err(Fault::unsupported("plainc does not evaluate bit-fields of this type")),
    }
}

pub(super) fn address(place: ObjectRef) -> Compiled<Register> {
    match place {
        ObjectRef::Memory(at) => Ok(at),
        _ => Err(Fault::unsupported("this has no address")),
    }
}

pub(super) fn unknown_size() -> Fault {
    Fault::unsupported("plainc does not know the layout of this type")
}

fn bytes_in_doubt() -> Fault {
    Fault::unsupported(
        "the bytes of a record are read as another type, and a pragma, an attribute or an option may have changed their order",
    )
}
