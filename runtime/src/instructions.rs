//! Which SIMD instructions an engine uses, and whether it uses the JIT.

use velour_core::Fault;
use velour_core::contract::InstructionSet;
use velour_files::{Failure, Result};

/// As the environment says: `VELOUR_SIMD` names it, and `VELOUR_MACHINE_CODE` can be `off`.
pub fn instruction_set() -> Result<InstructionSet> {
    let change = std::env::var_os("VELOUR_MACHINE_CODE").unwrap_or_default().to_ascii_lowercase();
    match change.to_str() {
        Some("" | "on") => named_instruction_set(),
        Some("off") => Ok(named_instruction_set()?.interpreted()),
        _ => Err(Failure::Usage(Fault::new(format!(
            "VELOUR_MACHINE_CODE is {change:?}, but can only be `on` or `off`"
        )))),
    }
}

fn named_instruction_set() -> Result<InstructionSet> {
    let Some(wanted) = std::env::var_os("VELOUR_SIMD").filter(|name| !name.is_empty()) else {
        return Ok(InstructionSet::best());
    };
    let available = InstructionSet::available();
    available.iter().copied().find(|set| wanted.eq_ignore_ascii_case(set.name())).ok_or_else(|| {
        let names: Vec<&str> = available.iter().map(|set| set.name()).collect();
        Failure::Usage(Fault::new(format!(
            "VELOUR_SIMD is {wanted:?}, but this CPU has {}",
            names.join(", ")
        )))
    })
}
