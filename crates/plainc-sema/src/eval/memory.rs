//! The evaluator's objects and pointers.

use std::collections::BTreeMap;
use std::mem::take;

use num_bigint::BigInt;

use super::{Base, Cause, Fault};
use crate::types::{IntClass, TagId};

/// A place in an object, with the bounds of the array or member that it may move within.
///
/// `object` is an index and a generation, so a pointer to a dead object never finds a new one.
/// Object 0 stands for addresses made from integers; `offset` and `low` then hold the address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Pointer {
    pub object: u32,
    pub offset: u32,
    pub low: u32,
    pub high: u32,
}

const GENERATION_BITS: u32 = 10;
const GENERATION_MASK: u32 = (1 << GENERATION_BITS) - 1;

impl Pointer {
    #[inline]
    pub fn unpack(bits: u128) -> Self {
        Self {
            offset: bits as u32,
            low: (bits >> 32) as u32,
            high: (bits >> 64) as u32,
            object: (bits >> 96) as u32,
        }
    }

    /// An address made from an integer packs to that integer, so null is 0.
    #[inline]
    pub fn pack(self) -> u128 {
        let words = [self.object, self.high, self.low, self.offset];
        words.into_iter().fold(0, |bits, word| bits << 32 | u128::from(word))
    }

    fn index(self) -> usize {
        (self.object >> GENERATION_BITS) as usize
    }

    pub fn plus(self, bytes: u64) -> Self {
        Self { offset: self.offset + bytes as u32, ..self }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Access {
    #[default]
    Writable,
    ReadOnly,
    /// Only its address is constant.
    AddressOnly,
}

#[derive(Default)]
pub(super) struct Object {
    id: u32,
    pub size: u32,
    pub bytes: Vec<u8>,
    /// The bits of `bytes` that hold a value. The bytes of a pointer do not.
    pub known: Vec<u8>,
    pub pointers: BTreeMap<u32, u128>,
    /// The member of each union that was last stored to.
    pub members: BTreeMap<(u32, TagId), u32>,
    pub access: Access,
    pub base: Option<Base>,
}

/// Why an access failed. The machine knows the names that make a message of it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Denied {
    Null,
    Absolute,
    Dangling,
    OutOfBounds,
    Uninitialized,
    PointerBytes,
    NoPointer,
    Forbidden(Option<Base>, Access),
}

pub(super) struct Memory {
    objects: Vec<Object>,
    free: Vec<u32>,
    big_endian: bool,
    used: u64,
    limit: u64,
}

/// What an object costs beyond its bytes.
const OVERHEAD: u64 = 64;
/// No target's pointer is longer.
const MAX_POINTER_SIZE: u32 = 16;

impl Memory {
    pub fn new(big_endian: bool, limit_mib: u32) -> Self {
        let limit = u64::from(limit_mib) << 20;
        Self { objects: vec![Object::default()], free: Vec::new(), big_endian, used: 0, limit }
    }

    /// Checks that `extra` more bytes are within the limit.
    pub fn reserve(&self, extra: u64) -> Result<(), Fault> {
        if self.used.saturating_add(extra) <= self.limit && extra < u64::from(u32::MAX) {
            return Ok(());
        }
        if extra >= u64::from(u32::MAX) && self.limit > u64::from(u32::MAX) {
            return Err(Fault::unsupported("plainc does not evaluate objects of 4 GiB or more"));
        }
        let message = format!("the evaluation needs more than {} MiB of objects", self.limit >> 20);
        Err(Fault { cause: Cause::Limit("--constexpr-memory"), message })
    }

    /// A new object with nothing initialised.
    pub fn allocate(&mut self, size: u64, base: Option<Base>) -> Result<Pointer, Fault> {
        self.reserve(size + OVERHEAD)?;
        let index = match self.free.pop() {
            Some(index) => index as usize,
            None if self.objects.len() >> (32 - GENERATION_BITS) != 0 => {
                return Err(Fault::unsupported("the evaluation makes too many objects"));
            }
            None => {
                let id = (self.objects.len() as u32) << GENERATION_BITS;
                self.objects.push(Object { id, ..Object::default() });
                self.objects.len() - 1
            }
        };
        self.used += size + OVERHEAD;
        let object = &mut self.objects[index];
        for bytes in [&mut object.bytes, &mut object.known] {
            match size as usize {
                size if size <= bytes.capacity() => bytes.resize(size, 0),
                size => *bytes = vec![0; size],
            }
        }
        (object.size, object.access, object.base) = (size as u32, Access::Writable, base);
        Ok(Pointer { object: object.id, offset: 0, low: 0, high: object.size })
    }

    /// An object or function of which only the address is known.
    pub fn declare(&mut self, base: Base, size: Option<u64>) -> Result<Pointer, Fault> {
        let pointer = self.allocate(0, Some(base))?;
        let size = size.and_then(|size| u32::try_from(size).ok()).unwrap_or(u32::MAX);
        let object = &mut self.objects[pointer.index()];
        (object.size, object.access) = (size, Access::AddressOnly);
        Ok(Pointer { high: size, ..pointer })
    }

    /// Makes an object read-only. Only one with a base has a constant address.
    pub fn freeze(&mut self, pointer: Pointer, base: Option<Base>) {
        let object = &mut self.objects[pointer.index()];
        (object.access, object.base) = (Access::ReadOnly, base);
    }

    /// Leaves only the address of an object known, since the program may change it.
    pub fn conceal(&mut self, pointer: Pointer) {
        self.objects[pointer.index()].access = Access::AddressOnly;
    }

    /// Moves the contents of `value` to an object that was only declared, and makes that read-only.
    pub fn define(&mut self, declared: Pointer, value: Pointer) {
        let source = &mut self.objects[value.index()];
        let (bytes, known) = (take(&mut source.bytes), take(&mut source.known));
        let (pointers, members) = (take(&mut source.pointers), take(&mut source.members));
        let object = &mut self.objects[declared.index()];
        *object = Object { bytes, known, pointers, members, access: Access::ReadOnly, ..*object };
    }

    pub fn free(&mut self, pointer: Pointer) {
        let object = &mut self.objects[pointer.index()];
        self.used -= object.bytes.len() as u64 + OVERHEAD;
        if object.bytes.capacity() > OVERHEAD as usize {
            (object.bytes, object.known) = (Vec::new(), Vec::new());
        }
        object.bytes.clear();
        object.known.clear();
        object.pointers.clear();
        object.members.clear();
        object.id += 1;
        // The last generation is never handed out, so the entry retires with it.
        if object.id & GENERATION_MASK != GENERATION_MASK {
            self.free.push(pointer.index() as u32);
        }
    }

    #[inline]
    pub fn object(&self, pointer: Pointer) -> Result<&Object, Denied> {
        // Invalid C, which is the compiler's to report, can pass any number as a pointer.
        match self.objects.get(pointer.index()) {
            _ if pointer == Pointer::default() => Err(Denied::Null),
            _ if pointer.object == 0 => Err(Denied::Absolute),
            Some(object) if object.id == pointer.object => Ok(object),
            _ => Err(Denied::Dangling),
        }
    }

    #[inline]
    pub fn readable(&self, at: Pointer, size: u32) -> Result<&Object, Denied> {
        let object = self.object(at)?;
        if object.access == Access::AddressOnly {
            return Err(Denied::Forbidden(object.base, object.access));
        }
        let inside =
            at.offset >= at.low && u64::from(at.offset) + u64::from(size) <= at.high.into();
        if inside { Ok(object) } else { Err(Denied::OutOfBounds) }
    }

    /// The object, once the pointers that the write would damage are gone.
    #[inline]
    fn writable(&mut self, at: Pointer, size: u32) -> Result<&mut Object, Denied> {
        self.readable(at, size)?;
        let object = &mut self.objects[at.index()];
        if object.access != Access::Writable {
            return Err(Denied::Forbidden(object.base, object.access));
        }
        if !object.pointers.is_empty() {
            let damaged: Vec<u32> = object.pointers_touching(at.offset, size).collect();
            for offset in damaged {
                object.pointers.remove(&offset);
            }
        }
        Ok(object)
    }

    fn known_bytes(&self, at: Pointer, size: u32) -> Result<&[u8], Denied> {
        let object = self.readable(at, size)?;
        let range = at.offset as usize..(at.offset + size) as usize;
        if object.known[range.clone()].iter().all(|&bits| bits == 0xff) {
            return Ok(&object.bytes[range]);
        }
        Err(object.why_unknown(at.offset, size))
    }

    /// Whether every bit in the range is known to be 0.
    pub fn is_cleared(&self, at: Pointer, size: u32) -> bool {
        self.known_bytes(at, size).is_ok_and(|bytes| bytes.iter().all(|&byte| byte == 0))
    }

    /// Reads an unsigned number of up to 16 bytes.
    #[inline]
    pub fn load(&self, at: Pointer, size: u32) -> Result<u128, Denied> {
        let bytes = self.known_bytes(at, size)?.iter();
        let append = |bits: u128, &byte: &u8| bits << 8 | u128::from(byte);
        Ok(if self.big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) })
    }

    #[inline]
    pub fn store(&mut self, at: Pointer, size: u32, bits: u128) -> Result<(), Denied> {
        self.store_little_endian(at, &bits.to_le_bytes()[..size as usize])
    }

    #[inline]
    fn store_little_endian(&mut self, at: Pointer, bytes: &[u8]) -> Result<(), Denied> {
        let big_endian = self.big_endian;
        let object = self.writable(at, bytes.len() as u32)?;
        let range = at.offset as usize..at.offset as usize + bytes.len();
        object.known[range.clone()].fill(0xff);
        object.bytes[range.clone()].copy_from_slice(bytes);
        if big_endian {
            object.bytes[range].reverse();
        }
        Ok(())
    }

    pub fn load_wide(&self, at: Pointer, size: u32, class: IntClass) -> Result<BigInt, Denied> {
        let bytes = self.known_bytes(at, size)?;
        let read = if self.big_endian {
            BigInt::from_signed_bytes_be
        } else {
            BigInt::from_signed_bytes_le
        };
        Ok(class.wrap_big(&read(bytes)))
    }

    pub fn store_wide(&mut self, at: Pointer, size: u32, value: &BigInt) -> Result<(), Denied> {
        let mut bytes = value.to_signed_bytes_le();
        bytes.resize(size as usize, if value.sign() == num_bigint::Sign::Minus { 0xff } else { 0 });
        self.store_little_endian(at, &bytes)
    }

    /// The byte and the mask of each bit of a bit-field, least significant first.
    pub fn bit_places(
        &self,
        offset: u32,
        start: u32,
        width: u32,
    ) -> impl Iterator<Item = (usize, u8)> + use<> {
        let big_endian = self.big_endian;
        (0..width).map(move |bit| {
            let place = start + if big_endian { width - 1 - bit } else { bit };
            let mask = if big_endian { 0x80 >> (place % 8) } else { 1 << (place % 8) };
            ((offset + place / 8) as usize, mask)
        })
    }

    pub fn load_bits(&self, at: Pointer, start: u32, width: u32) -> Result<u128, Denied> {
        let size = (start + width).div_ceil(8);
        let object = self.readable(at, size)?;
        let mut bits = 0;
        for (bit, (byte, mask)) in self.bit_places(at.offset, start, width).enumerate() {
            if object.known[byte] & mask == 0 {
                return Err(object.why_unknown(at.offset, size));
            }
            bits |= u128::from(object.bytes[byte] & mask != 0) << bit;
        }
        Ok(bits)
    }

    pub fn store_bits(
        &mut self,
        at: Pointer,
        start: u32,
        width: u32,
        bits: u128,
    ) -> Result<(), Denied> {
        let places = self.bit_places(at.offset, start, width);
        let object = self.writable(at, (start + width).div_ceil(8))?;
        for (bit, (byte, mask)) in places.enumerate() {
            object.known[byte] |= mask;
            object.bytes[byte] =
                object.bytes[byte] & !mask | if bits >> bit & 1 == 1 { mask } else { 0 };
        }
        Ok(())
    }

    pub fn load_pointer(&self, at: Pointer, size: u32) -> Result<u128, Denied> {
        match self.readable(at, size)?.pointers.get(&at.offset) {
            Some(&pointer) => Ok(pointer),
            None if self.load(at, size)? == 0 => Ok(0),
            None => Err(Denied::NoPointer),
        }
    }

    pub fn store_pointer(&mut self, at: Pointer, size: u32, pointer: u128) -> Result<(), Denied> {
        let object = self.writable(at, size)?;
        let range = at.offset as usize..(at.offset + size) as usize;
        object.known[range.clone()].fill(0);
        // Marks how far the pointer reaches.
        object.bytes[range.clone()].fill(POINTER_REST);
        object.bytes[range.start] = 0;
        object.pointers.insert(at.offset, pointer);
        Ok(())
    }

    pub fn fill(&mut self, at: Pointer, size: u32, byte: u8) -> Result<(), Denied> {
        let object = self.writable(at, size)?;
        let range = at.offset as usize..(at.offset + size) as usize;
        object.bytes[range.clone()].fill(byte);
        object.known[range].fill(0xff);
        object.forget_members(at.offset, size);
        Ok(())
    }

    /// Checks that a range is readable, and cuts no stored pointer in two.
    pub fn require_whole_pointers(&self, at: Pointer, size: u32) -> Result<(), Denied> {
        let object = self.readable(at, size)?;
        let cuts = |edge: u32| {
            edge < object.size && object.pointers_touching(edge, 1).any(|start| start < edge)
        };
        if cuts(at.offset) || cuts(at.offset + size) { Err(Denied::PointerBytes) } else { Ok(()) }
    }

    /// Gives how many pointers and unions it has copied, which is the slow part.
    pub fn copy(&mut self, to: Pointer, from: Pointer, size: u32) -> Result<usize, Denied> {
        let source = self.readable(from, size)?;
        let (start, end) = (from.offset, from.offset + size);
        let moved = |offset: u32| offset - start + to.offset;
        let pointers: Vec<_> =
            source.pointers.range(start..end).map(|(&at, &p)| (moved(at), p)).collect();
        let members = source.members.range((start, TagId(0))..(end, TagId(0)));
        let members: Vec<_> =
            members.map(|(&(at, tag), &field)| ((moved(at), tag), field)).collect();

        let notes = pointers.len() + members.len();
        let target = self.writable(to, size)?;
        target.forget_members(to.offset, size);
        target.pointers.extend(pointers);
        target.members.extend(members);
        let range = start as usize..end as usize;
        let destination = to.offset as usize..(to.offset + size) as usize;
        if let Ok([target, source]) = self.objects.get_disjoint_mut([to.index(), from.index()]) {
            target.bytes[destination.clone()].copy_from_slice(&source.bytes[range.clone()]);
            target.known[destination].copy_from_slice(&source.known[range]);
        } else {
            let object = &mut self.objects[to.index()];
            object.bytes.copy_within(range.clone(), destination.start);
            object.known.copy_within(range, destination.start);
        }
        Ok(notes)
    }

    /// Notes which member of a union is being stored to.
    pub fn activate(&mut self, at: Pointer, tag: TagId, field: u32) -> Result<(), Denied> {
        self.readable(at, 0)?;
        self.objects[at.index()].members.insert((at.offset, tag), field);
        Ok(())
    }
}

const POINTER_REST: u8 = 0xff;

impl Object {
    /// The offsets of the stored pointers that overlap a range.
    fn pointers_touching(&self, offset: u32, size: u32) -> impl Iterator<Item = u32> + '_ {
        let nearby =
            self.pointers.range(offset.saturating_sub(MAX_POINTER_SIZE - 1)..offset + size);
        nearby.map(|(&start, _)| start).filter(move |&start| {
            let is_rest =
                |at: u32| (self.bytes[at as usize], self.known[at as usize]) == (POINTER_REST, 0);
            start >= offset || (size > 0 && (start + 1..=offset).all(is_rest))
        })
    }

    fn why_unknown(&self, offset: u32, size: u32) -> Denied {
        match self.pointers_touching(offset, size).next() {
            Some(_) => Denied::PointerBytes,
            None => Denied::Uninitialized,
        }
    }

    fn forget_members(&mut self, offset: u32, size: u32) {
        let inside = self.members.range((offset, TagId(0))..(offset + size, TagId(0)));
        for key in inside.map(|(&key, _)| key).collect::<Vec<_>>() {
            self.members.remove(&key);
        }
    }
}
