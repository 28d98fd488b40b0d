//! When the JIT is used, what happens if it is forbidden, and that its code is freed.

use std::panic::{AssertUnwindSafe, catch_unwind};

use velour::node::{Body, Custom, Definition, INPUT, Io, Processor};
use velour_core::Engine;
use velour_core::contract::InstructionSet;

use crate::support::*;

const SERIES: &str = "wet = dry -> for i in 0..20 { allpass(1smp, 0.5) }";

fn has_jit() -> bool {
    InstructionSet::available().iter().any(|set| ["avx2", "neon"].contains(&set.name()))
}

#[test]
fn a_panic_in_a_node_of_ones_own_comes_out_of_a_short_loop() {
    struct Faulty;
    impl Processor for Faulty {
        fn process(&mut self, _: Io<'_>) {
            std::panic::resume_unwind(Box::new("its own"));
        }
    }
    static FAULTY: Definition = Definition {
        name: "faulty",
        help: "",
        example: "",
        parameters: &[INPUT],
        body: Body::Node(|node| node.custom(&[&node.input()?], Custom::stateless(|| Faulty))),
    };
    let text = mono("wet = (dry + wet -> delay(1smp)) -> faulty() -> tanh()");
    let mut engine = velour::Compiler::new().register(&FAULTY).compile_str(&text).unwrap().engine();
    let panic =
        catch_unwind(AssertUnwindSafe(|| engine.process(&[0.0; 9], &mut [0.0; 9]))).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"its own"));
}

#[test]
fn the_environment_can_ask_for_the_interpreter() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono(SERIES));
    let bench = |change, status| {
        finish(sandbox.velour("bench p.vel --json").env("VELOUR_MACHINE_CODE", change), status)
    };
    assert_eq!(bench("off", 0).json()["machine_code_bytes"], 0);
    bench("maybe", 2).says("`on` or `off`");
}

#[test]
fn every_workload_gets_jit_code() {
    for path in files_in("benches/workloads", "vel") {
        let patch = compiler().compile_file(&path, 48_000).unwrap().0;
        let bytes = |set| Engine::new(patch.program.circuit(), set).code_bytes();
        assert_eq!(bytes(InstructionSet::best()) > 0, has_jit(), "{}", path.display());
        assert_eq!(bytes(InstructionSet::best().interpreted()), 0);
    }
}

#[cfg(target_arch = "aarch64")]
#[test]
fn arm_has_neon_and_nothing_less() {
    let names: Vec<_> = InstructionSet::available().iter().map(|set| set.name()).collect();
    assert_eq!(names, ["neon"]);
}

#[cfg(target_os = "linux")]
mod freeing {
    use std::env::{self, consts::ARCH};
    use std::process::Command;

    use super::*;

    /// Of the executable memory that is no file's.
    fn code_bytes() -> usize {
        let size = |line: &str| {
            let [range, "r-xp", _, _, _] = line.split_whitespace().collect::<Vec<_>>()[..] else {
                return None;
            };
            let (start, end) = range.split_once('-')?;
            Some(usize::from_str_radix(end, 16).ok()? - usize::from_str_radix(start, 16).ok()?)
        };
        std::fs::read_to_string("/proc/self/maps").unwrap().lines().filter_map(size).sum()
    }

    /// Other tests map and unmap code at any time, so this one starts a process of its own.
    #[test]
    fn jit_code_is_freed_with_its_engine() {
        if env::var_os("VELOUR_TEST_ALONE").is_none() {
            let runner = format!("CARGO_TARGET_{}_UNKNOWN_LINUX_GNU_RUNNER", ARCH.to_uppercase());
            let mut alone = Command::new(env::var_os(runner).unwrap_or("env".into()));
            alone.arg(env::current_exe().unwrap()).env("VELOUR_TEST_ALONE", "1");
            finish(alone.arg("jit_code_is_freed_with_its_engine"), 0).says("1 passed");
            return;
        }
        let (patch, before) = (compile(&mono("wet = dry -> comb(1smp, 0.5)")), code_bytes());
        let engine = Engine::new(patch.program.circuit(), InstructionSet::best());
        assert_eq!(code_bytes() > before, has_jit());
        drop(engine);
        assert_eq!(code_bytes(), before);
    }
}

/// The seccomp filter has that CPU's system call numbers, and qemu would not apply one.
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod forbidding {
    use std::os::unix::process::CommandExt;

    use super::*;

    /// As systemd's `MemoryDenyWriteExecute` does, with a filter that refuses to make memory executable.
    #[allow(unsafe_code)]
    fn forbid_code() -> std::io::Result<()> {
        unsafe extern "C" {
            fn prctl(option: i32, ...) -> i32;
        }
        #[repr(C)]
        struct Rule(u16, u8, u8, u32);
        #[repr(C)]
        struct Filter(u16, *const Rule);
        let (load, equals, has_bit, give) = (0x20, 0x15, 0x45, 0x06);
        let (mprotect, third_argument, executable, refusal, consent) =
            (10, 32, 4, 0x5_0001, 0x7fff_0000);
        let rules = [
            Rule(load, 0, 0, 0),
            Rule(equals, 0, 3, mprotect),
            Rule(load, 0, 0, third_argument),
            Rule(has_bit, 0, 1, executable),
            Rule(give, 0, 0, refusal),
            Rule(give, 0, 0, consent),
        ];
        let (no_new_privileges, set_seccomp) = (38, 22);
        // SAFETY: both calls only read their arguments, which outlive them.
        let is_set = unsafe {
            prctl(no_new_privileges, 1usize, 0usize, 0usize, 0usize) == 0
                && prctl(set_seccomp, 2usize, &Filter(rules.len() as u16, rules.as_ptr())) == 0
        };
        if is_set { Ok(()) } else { Err(std::io::Error::last_os_error()) }
    }

    #[test]
    #[allow(unsafe_code)]
    fn a_system_that_forbids_a_jit_gets_the_same_samples() {
        let sandbox = Sandbox::new();
        sandbox.write("p.vel", mono(SERIES));
        let confined = |arguments| {
            let mut command = sandbox.velour(arguments);
            // SAFETY: between the fork and the exec it makes only two system calls.
            finish(unsafe { command.pre_exec(forbid_code) }, 0)
        };
        assert_eq!(confined("bench p.vel --json").json()["machine_code_bytes"], 0);
        confined("ir p.vel -o confined.wav");
        finish(&mut sandbox.velour("ir p.vel -o free.wav"), 0);
        assert_eq!(sandbox.audio("confined.wav").samples, sandbox.audio("free.wav").samples);
    }
}
