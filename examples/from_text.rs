//! Runs a patch from a string, and prints its first echoes.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let text = "input dry
                output wet
                param time = 10ms
                wet = (dry + 0.5 * wet) -> delay(time)";
    let patch = velour::Compiler::new().rate_hz(44_100).set("time", "100smp").compile_str(text)?;
    let mut engine = patch.engine();

    let (mut input, mut output) = ([0.0; 350], [0.0; 350]);
    input[0] = 1.0;
    engine.process(&input, &mut output)?;

    let echoes: Vec<(usize, f32)> =
        output.into_iter().enumerate().filter(|echo| echo.1 != 0.0).collect();
    println!("{echoes:?}");
    assert_eq!(echoes, [(100, 1.0), (200, 0.5), (300, 0.25)]);
    Ok(())
}
