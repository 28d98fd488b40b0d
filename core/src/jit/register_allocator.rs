//! Register allocation. When no register is free, the value whose next use is furthest is spilled.

use super::program::{Address, Carried, Opcode, Program, SimdMode, WIDTH};
use crate::circuit::{FloatOp, ValueId};

/// Of sixteen, the last is kept for shuffles and swaps.
pub(super) const SCRATCH: u8 = 15;
const REGISTERS: usize = SCRATCH as usize;
/// With this many free, a value that is needed again gets a register, and is no memory operand.
const PLENTY_FREE: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(u8),
    Memory(Address),
}

impl Operand {
    pub fn register(self) -> u8 {
        match self {
            Self::Register(register) => register,
            Self::Memory(_) => unreachable!("the allocator puts this operand in a register"),
        }
    }
}

/// At most one operand is in memory: the second of two, or the second or third of a multiply-add.
/// A call's result is in register 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct MachineInstruction {
    pub opcode: Opcode,
    pub result: u8,
    pub operands: [Operand; 3],
}

/// Loop-carried value `i` is in register `i` before and after the body.
pub(super) struct Allocation {
    pub body: Vec<MachineInstruction>,
    /// Including the spill slots.
    pub scratch_samples: usize,
}

impl Allocation {
    /// The pointers that are most worth one of the `spare` registers. A call clobbers them all, and
    /// gathers take the last.
    pub fn most_used_origins(&self, spare: usize) -> Vec<Address> {
        let gathers = self.body.iter().any(|one| matches!(one.opcode, Opcode::Gather(..)));
        let mut origins = Vec::new();
        for instruction in &self.body {
            let own = match instruction.opcode {
                Opcode::Call(_) => return Vec::new(),
                Opcode::Load(address)
                | Opcode::Splat(address)
                | Opcode::Store(address)
                | Opcode::StoreLane(address, _) => Operand::Memory(address),
                _ => Operand::Register(SCRATCH),
            };
            for operand in instruction.operands.into_iter().chain([own]) {
                if let Operand::Memory(address @ (Address::Stream(..) | Address::Fixed(..))) =
                    operand
                {
                    origins.push(address.origin());
                }
            }
        }
        origins.sort_unstable();
        let mut uses: Vec<&[Address]> = origins.chunk_by(Address::eq).collect();
        uses.sort_by_key(|all| std::cmp::Reverse(all.len()));
        uses.iter().take(spare - usize::from(gathers)).map(|all| all[0]).collect()
    }
}

/// Loads the loop-carried values.
pub(super) fn loop_entry(program: &Program) -> impl Iterator<Item = MachineInstruction> {
    carried_transfers(program, Opcode::Load, Opcode::Splat)
}

pub(super) fn loop_exit(program: &Program) -> impl Iterator<Item = MachineInstruction> {
    carried_transfers(program, Opcode::Store, |home| Opcode::StoreLane(home, 0))
}

fn carried_transfers(
    program: &Program,
    whole: fn(Address) -> Opcode,
    splat: fn(Address) -> Opcode,
) -> impl Iterator<Item = MachineInstruction> {
    (0..).zip(&program.carried).map(move |(result, &Carried { home, is_splat, .. })| {
        MachineInstruction {
            opcode: if is_splat { splat(home) } else { whole(home) },
            result,
            operands: [Operand::Register(result); 3],
        }
    })
}

pub(super) fn allocate(program: &Program) -> Allocation {
    let count = program.instructions.len();
    let mut allocator = Allocator {
        program,
        values: vec![ValueState::default(); count],
        holders: [None; REGISTERS],
        free_slots: Vec::new(),
        done: Allocation {
            body: Vec::new(),
            scratch_samples: program.scratch_samples.next_multiple_of(WIDTH),
        },
    };
    for (number, carried) in program.carried.iter().enumerate() {
        let value = &mut allocator.values[carried.next.index()];
        (value.next_use, value.hint) = (Some(count), Some(number as u8));
    }
    let mut later_uses = vec![[None; 3]; count];
    for (index, instruction) in program.instructions.iter().enumerate().rev() {
        for (later, operand) in later_uses[index].iter_mut().zip(instruction.operands()) {
            *later = allocator.values[operand.index()].next_use;
        }
        for id in instruction.operands() {
            allocator.values[id.index()].next_use = Some(index);
        }
        match instruction.opcode {
            Opcode::Carried(number) => allocator.hold(number as u8, ValueId(index as u32)),
            load @ (Opcode::Load(_) | Opcode::Splat(_)) => {
                allocator.values[index].reload = Some(load)
            }
            _ => {}
        }
    }
    for (index, later_uses) in later_uses.into_iter().enumerate() {
        allocator.instruction(index, later_uses);
    }
    allocator.carry_next();
    allocator.done
}

#[derive(Clone, Copy, Default)]
struct ValueState {
    register: Option<u8>,
    /// How to get it from memory.
    reload: Option<Opcode>,
    /// Its spill slot.
    slot: Option<usize>,
    next_use: Option<usize>,
    /// The register that it must end in.
    hint: Option<u8>,
}

struct Allocator<'a> {
    program: &'a Program,
    values: Vec<ValueState>,
    holders: [Option<ValueId>; REGISTERS],
    free_slots: Vec<usize>,
    done: Allocation,
}

impl Allocator<'_> {
    fn instruction(&mut self, index: usize, later_uses: [Option<usize>; 3]) {
        let instruction = self.program.instructions[index];
        let (opcode, mut padded) = (instruction.opcode, ValueId::padded(instruction.operands()));
        let ids = &mut padded[..opcode.operands()];
        if let Opcode::Prefetch(_) = opcode {
            self.push(opcode, SCRATCH, [Operand::Register(SCRATCH); 3]);
        }
        if ids.is_empty() {
            return;
        }
        let in_register = |id: ValueId| self.values[id.index()].register.is_some();
        if matches!(opcode, Opcode::Apply(operation) if operation.commutes())
            && !in_register(ids[0])
        {
            ids.swap(0, 1);
        }
        let mut operands = [Operand::Register(SCRATCH); 3];
        let mut may_read_memory = self.reads_memory(opcode);
        for (position, &id) in ids.iter().enumerate().rev() {
            let mut uses = instruction.operands().iter().zip(later_uses);
            let is_needed_again = uses.any(|(&own, later)| own == id && later.is_some());
            let is_worth_loading = || is_needed_again && self.free().count() >= PLENTY_FREE;
            operands[position] = match self.values[id.index()] {
                ValueState { register: None, reload: Some(Opcode::Load(address)), .. }
                    if position > 0 && may_read_memory && !is_worth_loading() =>
                {
                    may_read_memory = false;
                    Operand::Memory(address)
                }
                _ => Operand::Register(self.fetch(id, ids)),
            };
        }
        for (id, later) in instruction.operands().iter().zip(later_uses) {
            self.values[id.index()].next_use = later;
        }
        let values = ids.iter().rev().map(|id| self.values[id.index()]);
        let dying =
            values.filter(|value| value.next_use.is_none()).find_map(|value| value.register);
        // Slots are freed only after the instruction, which may read one.
        let slots: [_; 3] =
            std::array::from_fn(|position| self.release_if_dead(*ids.get(position)?));

        let result = match opcode {
            Opcode::Store(_) | Opcode::StoreLane(..) => SCRATCH,
            Opcode::Call(_) => {
                (0..SCRATCH).for_each(|register| self.spill(register));
                0
            }
            _ => {
                let hint = self.values[index]
                    .hint
                    .filter(|&hint| self.holders[usize::from(hint)].is_none());
                hint.or(dying).unwrap_or_else(|| self.take(ids))
            }
        };
        self.push(opcode, result, operands);
        self.free_slots.extend(slots.into_iter().flatten());
        if self.values[index].next_use.is_some() {
            self.hold(result, ValueId(index as u32));
        }
    }

    fn reads_memory(&self, opcode: Opcode) -> bool {
        matches!(opcode, Opcode::Apply(_) | Opcode::Blend(_) | Opcode::Zip(_))
            && opcode != Opcode::Apply(FloatOp::Select)
            && (opcode.has_scalar_form() || self.program.mode == SimdMode::Vector)
    }

    fn fetch(&mut self, id: ValueId, spared: &[ValueId]) -> u8 {
        self.values[id.index()].register.unwrap_or_else(|| {
            let register = self.take(spared);
            self.reload(register, id);
            self.hold(register, id);
            register
        })
    }

    fn reload(&mut self, register: u8, id: ValueId) {
        let load = self.values[id.index()].reload.expect("it is in a register or in memory");
        self.push(load, register, [Operand::Register(SCRATCH); 3]);
    }

    /// From the top down, away from the carried values.
    fn free(&self) -> impl Iterator<Item = u8> {
        (0..SCRATCH).rev().filter(|&register| self.holders[usize::from(register)].is_none())
    }

    fn take(&mut self, spared: &[ValueId]) -> u8 {
        if let Some(free) = self.free().next() {
            return free;
        }
        let now =
            spared.iter().filter_map(|id| self.values[id.index()].next_use).min().unwrap_or(0);
        let held = self.holders.iter().flatten().filter(|id| !spared.contains(id));
        // What is in memory already costs no store.
        let distance = |value: &ValueState| {
            let wait = value.next_use.unwrap_or(usize::MAX / 4).saturating_sub(now);
            wait * if value.reload.is_some() { 4 } else { 1 }
        };
        let victim = held.map(|id| self.values[id.index()]).max_by_key(distance);
        let register =
            victim.and_then(|value| value.register).expect("an instruction has few operands");
        self.spill(register);
        register
    }

    fn spill(&mut self, register: u8) {
        let Some(id) = self.holders[usize::from(register)].take() else { return };
        self.values[id.index()].register = None;
        if self.values[id.index()].reload.is_none() {
            let slot = self.free_slots.pop().unwrap_or_else(|| {
                self.done.scratch_samples += self.program.mode.samples();
                self.done.scratch_samples - self.program.mode.samples()
            });
            self.push(
                Opcode::Store(Address::Scratch(slot)),
                SCRATCH,
                [Operand::Register(register); 3],
            );
            let value = &mut self.values[id.index()];
            (value.slot, value.reload) = (Some(slot), Some(Opcode::Load(Address::Scratch(slot))));
        }
    }

    fn hold(&mut self, register: u8, id: ValueId) {
        (self.holders[usize::from(register)], self.values[id.index()].register) =
            (Some(id), Some(register));
    }

    /// Returns its spill slot.
    fn release_if_dead(&mut self, id: ValueId) -> Option<usize> {
        let value = Some(&mut self.values[id.index()]).filter(|value| value.next_use.is_none())?;
        if let Some(register) = value.register.take() {
            self.holders[usize::from(register)] = None;
        }
        value.slot.take()
    }

    /// Moves each loop-carried value to its register, as one parallel move.
    fn carry_next(&mut self) {
        let carried = (0..).zip(self.program.carried.iter().map(|carried| carried.next));
        let source = |(to, id): (u8, ValueId)| Some((to, self.values[id.index()].register?));
        let mut moves: Vec<(u8, u8)> = carried.clone().filter_map(source).collect();
        moves.retain(|(to, from)| to != from);
        while !moves.is_empty() {
            let is_free = |&(to, _): &(u8, u8)| moves.iter().all(|&(_, from)| from != to);
            let (to, from) = match moves.iter().position(is_free) {
                Some(index) => moves.swap_remove(index),
                None => {
                    let parked = moves[0].0;
                    moves.iter_mut().filter(|own| own.1 == parked).for_each(|own| own.1 = SCRATCH);
                    (SCRATCH, parked)
                }
            };
            self.push(Opcode::Copy, to, [Operand::Register(from); 3]);
        }
        for (register, id) in carried {
            if self.values[id.index()].register.is_none() {
                self.reload(register, id);
            }
        }
    }

    fn push(&mut self, opcode: Opcode, result: u8, operands: [Operand; 3]) {
        self.done.body.push(MachineInstruction { opcode, result, operands });
    }
}
