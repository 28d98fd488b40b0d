//! The peers that are C++: compiled here, and loaded into the process.

use std::ffi::{CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::process::Command;

use libloading::Library;

use crate::race::{Entrant, Layout};

const FAUST_MODES: [&str; 3] = ["-scal", "-vec -lv 1 -vs 32", "-vec -lv 0 -vs 128"];

type Create = unsafe extern "C" fn(*const f32, c_int, c_int) -> *mut c_void;
type Run = unsafe extern "C" fn(*mut c_void, *const f32, *mut f32, c_int);
type Slider = unsafe extern "C" fn(*mut c_void, *const c_char) -> *mut f32;
type Destroy = unsafe extern "C" fn(*mut c_void);

/// A shared library with the interface of `faust.cpp` and `zita.cpp`.
pub struct Plugin {
    name: String,
    path: PathBuf,
}

struct Instance {
    handle: *mut c_void,
    run: Run,
    destroy: Destroy,
    library: Library,
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the handle came from this library, which is still loaded.
        unsafe { (self.destroy)(self.handle) }
    }
}

impl Plugin {
    /// A workload's twin in each of Faust's modes. `target` holds the compiler's flags for a CPU.
    pub fn faust(workload: &str, target: &str, folder: &Path) -> Vec<Self> {
        let compile = |(index, mode): (usize, &&str)| {
            let source = folder.join(format!("{workload}{index}.cpp"));
            let mut faust = Command::new("faust");
            faust.args(mode.split(' ')).args([
                "-a",
                "faust.cpp",
                &format!("../workloads/{workload}.dsp"),
                "-o",
            ]);
            succeed(faust.arg(&source));
            Self::compile(format!("Faust {mode}"), &source, source.with_extension("so"), target)
        };
        FAUST_MODES.iter().enumerate().map(compile).collect()
    }

    pub fn zita(folder: &Path) -> Self {
        Self::compile(
            "zita-convolver".into(),
            Path::new("zita.cpp"),
            folder.join("zita.so"),
            "-march=native -lzita-convolver",
        )
    }

    fn compile(name: String, source: &Path, path: PathBuf, own_flags: &str) -> Self {
        let flags = "-O3 -ffast-math -shared -fPIC -fno-semantic-interposition -o";
        succeed(
            Command::new("g++")
                .args(flags.split(' '))
                .arg(&path)
                .arg(source)
                .args(own_flags.split(' ')),
        );
        Self { name, path }
    }

    /// The program has one input, and `outputs` outputs.
    pub fn entrant(&self, taps: &[f32], outputs: usize, block: usize) -> Entrant {
        self.moving(taps, outputs, block, &[], |_| {})
    }

    /// The same for a Faust program. Before each block, `moves` can set the sliders of these `names`.
    pub fn moving(
        &self,
        taps: &[f32],
        outputs: usize,
        block: usize,
        names: &[&str],
        mut moves: impl FnMut(&mut dyn FnMut(usize, f64)) + 'static,
    ) -> Entrant {
        // SAFETY: the library was built from one of the two sources, which have these signatures.
        let instance = unsafe {
            let library = Library::new(&self.path).expect("the library was just built");
            let create = *library.get::<Create>("create").expect("create");
            Instance {
                handle: create(taps.as_ptr(), taps.len() as c_int, block as c_int),
                run: *library.get("run").expect("run"),
                destroy: *library.get("destroy").expect("destroy"),
                library,
            }
        };
        let slider = |name: &&str| {
            let name = CString::new(*name).expect("a name is text");
            // SAFETY: `faust.cpp` has this signature, and the handle is its own.
            let zone = unsafe {
                instance.library.get::<Slider>("slider").expect("slider")(
                    instance.handle,
                    name.as_ptr(),
                )
            };
            assert!(!zone.is_null(), "there is no slider {name:?}");
            zone
        };
        let sliders: Vec<*mut f32> = names.iter().map(slider).collect();
        Entrant::new(&self.name, outputs, Layout::Planar, move |input, output| {
            assert!(input.len() == block && output.len() == outputs * block);
            // Naming all of it makes the closure own the library too.
            let instance = &instance;
            // SAFETY: the sliders live as long as the instance.
            moves(&mut |index, value| unsafe { sliders[index].write(value as f32) });
            // SAFETY: the buffers have the sizes that the program was made for.
            unsafe {
                (instance.run)(instance.handle, input.as_ptr(), output.as_mut_ptr(), block as c_int)
            }
        })
    }
}

fn succeed(command: &mut Command) {
    assert!(command.status().is_ok_and(|status| status.success()), "{command:?} failed");
}
