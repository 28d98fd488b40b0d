use std::hint::black_box;

use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;

use crate::support::*;

#[test]
fn the_counter_sees_allocations_and_frees() {
    let before = allocator::bytes_held();
    let mut block = Vec::new();
    assert_eq!(allocator::calls_in(|| block = black_box(vec![0u8; 100])), 1);
    assert_eq!(allocator::bytes_held() - before, 100);
    assert_eq!(allocator::calls_in(|| drop(block)), 1);
}

#[test]
fn processing_and_resetting_allocate_nothing() {
    let (sandbox, examples) = examples();
    let files = [files_in("patches", "vel"), files_in("benches/workloads", "vel")].concat();
    let from_files = files.iter().map(|path| compiler().compile_file(path, 48_000).unwrap().0);
    for patch in examples.iter().map(|(_, text)| sandbox.compile(text)).chain(from_files) {
        let mut engine = Engine::new(patch.program.circuit(), InstructionSet::best());
        let input = on_every_channel(&noise(0, 333), engine.input_channels());
        let mut output = vec![0.0; 333 * engine.output_channels()];
        let calls = allocator::calls_in(|| {
            (0..60).for_each(|_| engine.process(&input, &mut output).unwrap());
            engine.reset();
        });
        assert_eq!(calls, 0);
    }
}
