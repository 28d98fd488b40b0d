//! Edits a patch and moves its param while it rings. A real host gives the processor to its audio
//! thread, and calls `controller.watch()` to reload on each save.

const ECHO: &str = "input dry
                    output wet
                    param feedback = 0.5 in 0..1
                    echo = (dry + feedback * echo) -> delay(100ms)";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut controller = velour::Compiler::new().load_str(&format!("{ECHO}\nwet = echo"))?;
    let mut processor = controller.activate()?;
    println!("latency {}, tail {:?}", controller.latency_samples(), controller.tail());

    let mut echoes = Vec::new();
    for block in 0..6 {
        match block {
            2 => controller.set("feedback", "1")?,
            4 => controller.load_str(&format!("{ECHO}\nwet = -echo"))?,
            _ => {}
        }
        controller.update().iter().for_each(|event| println!("{event}"));

        // One impulse, in the middle of the first of these blocks of 100 ms.
        let (mut dry, mut wet) = ([0.0; 4800], [0.0; 4800]);
        dry[2400] = if block == 0 { 1.0 } else { 0.0 };
        processor.process_planar(&[&dry], &mut [&mut wet])?;
        echoes.push(wet[2400]);
    }
    println!("{echoes:?}");
    assert_eq!(echoes, [0.0, 1.0, 0.5, 0.5, -0.5, -0.5]);
    Ok(())
}
