//! Any bytes as a patch, through to a short render.

#![no_main]

use std::path::Path;

use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;
use velour_files::{Failure, Notices};
use velour_patchlang::{Source, Style};
use velour_runtime::CachingCompiler;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut compiler = CachingCompiler::new(Notices::ignored());
    match compiler.compile(Source::decode(Path::new("fuzz.vel"), bytes), 8000) {
        Ok((patch, _)) => {
            let mut engine = Engine::new(patch.program.circuit(), InstructionSet::best());
            for frames in [1, 150] {
                let input = vec![0.5; frames * engine.input_channels()];
                let mut output = vec![0.0; frames * engine.output_channels()];
                _ = engine.process(&input, &mut output);
                assert!(output.iter().all(|sample| sample.is_finite()));
            }
        }
        Err(Failure::Patch(found)) => {
            assert!(found.iter().take(3).all(|one| !one.render(Style::Plain).is_empty()))
        }
        Err(_) => {}
    }
});
