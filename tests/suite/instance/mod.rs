//! The controller and its processor, through the public crate alone.

mod buffers;
mod changes;
mod side_by_side;
mod watching;

use velour::{AudioProcessor, Compiler, Controller};

use crate::support::*;

fn start(text: &str) -> (Controller, AudioProcessor) {
    let mut controller = Compiler::new().load_str(text).unwrap();
    let processor = controller.activate().unwrap();
    (controller, processor)
}

/// Interleaved output for `input` on every channel, with no call to the allocator.
fn block(processor: &mut AudioProcessor, input: &[f64]) -> Vec<f32> {
    let dry = on_every_channel(input, processor.input_channels());
    let mut wet = vec![f32::NAN; input.len() * processor.output_channels()];
    assert_eq!(allocator::calls_in(|| processor.process_interleaved(&dry, &mut wet).unwrap()), 0);
    wet
}

/// What a steady 1 gives once every change has faded in.
fn settled_level(controller: &mut Controller, processor: &mut AudioProcessor) -> f32 {
    for _ in 0..4 {
        controller.update();
        block(processor, &[1.0; 2400]);
    }
    assert!(controller.is_settled());
    block(processor, &[1.0])[0]
}

fn said(controller: &mut Controller) -> String {
    controller.update().iter().map(|event| format!("{event}\n")).collect()
}
