//! Builds a four-line feedback delay network by calls, and checks it against the same as text.

use velour::Compiler;
use velour::value::{Quantity, Value};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let time = |seconds| Value::Quantity(Quantity::seconds(seconds));
    let times = Value::list([0.023, 0.029, 0.037, 0.041].map(time))?;

    let mut graph = Compiler::new().builder()?;
    let (dry, lines) = (graph.input("dry", 1), graph.declare("lines"));
    let matrix = graph.value("hadamard", &[("n", Value::number(4.0))])?;
    let mixed = graph.node("mix", &[("x", lines.into()), ("matrix", matrix)])?;
    let entering = graph.add(dry, mixed);
    let delayed = graph.node("delay", &[("x", entering.into()), ("time", times.clone())])?;
    let damped =
        graph.node("absorb", &[("x", delayed.into()), ("time", times), ("t60", time(2.0))])?;
    graph.define(lines, damped);
    let wet = graph.node("sum", &[("x", lines.into())])?;
    graph.output("wet", 1, wet);

    let written = Compiler::new().compile_str(
        "input dry
         output wet
         let times = [23ms, 29ms, 37ms, 41ms]
         lines = (dry + lines -> mix(hadamard(4))) -> delay(times) -> absorb(times, t60: 2s)
         wet = lines -> sum()",
    )?;
    let (input, mut outputs) = (vec![0.1; 48_000], [vec![0.0; 48_000], vec![0.0; 48_000]]);
    graph.finish()?.engine().process(&input, &mut outputs[0])?;
    written.engine().process(&input, &mut outputs[1])?;
    assert!(outputs[0] == outputs[1] && outputs[0][47_999] != 0.0);
    println!("both give the same samples");
    Ok(())
}
