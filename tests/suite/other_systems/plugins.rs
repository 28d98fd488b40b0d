//! `velour plugin` with each system's loader, for which a header stands in.

use std::fs;

use velour_files::plugin_files::Attachment;

use crate::support::*;

const MACH_O: &[u8] = b"\xcf\xfa\xed\xfe\x0c\0\0\x01";

fn elf(machine: u8) -> Vec<u8> {
    [&b"\x7fELF"[..], &[0; 14], &[machine, 0]].concat()
}

fn pe(machine: [u8; 2]) -> Vec<u8> {
    [&b"MZ"[..], &[0; 58], &64u32.to_le_bytes(), b"PE\0\0", &machine].concat()
}

/// `NAME` in a path stands for the plug-in's.
fn with_loader(libraries: [&str; 2], header: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new();
    for library in libraries {
        sandbox.write(&format!("loader/{}", library.replace("NAME", "Velour")), header);
    }
    sandbox.write("room.vel", mono("wet = dry"));
    sandbox
}

const MAC: [&str; 2] = ["NAME.clap/Contents/MacOS/NAME", "NAME.vst3/Contents/MacOS/NAME"];
const WINDOWS: [&str; 2] = ["NAME.clap", "NAME.vst3/Contents/x86_64-win/NAME.vst3"];

#[test]
fn a_plug_in_is_laid_out_as_its_loader_is_and_can_be_made_again() {
    for (libraries, header) in [
        (["NAME.clap", "NAME.vst3/Contents/x86_64-linux/NAME.so"], elf(0x3e)),
        (["NAME.clap", "NAME.vst3/Contents/aarch64-linux/NAME.so"], elf(0xb7)),
        (["NAME.clap", "NAME.vst3/Contents/arm64-win/NAME.vst3"], pe([0x64, 0xaa])),
        (WINDOWS, pe([0x64, 0x86])),
        (MAC, MACH_O.into()),
    ] {
        let sandbox = with_loader(libraries, &header);
        for _ in 0..2 {
            sandbox.ok("plugin room.vel --template loader -o out");
        }
        for library in libraries {
            let path = sandbox.path(&format!("out/{}", library.replace("NAME", "room")));
            assert!(fs::read(&path).unwrap().starts_with(&header));
            assert_eq!(Attachment::read(&path).unwrap().unwrap().label.name, "room");
        }
        sandbox.fails(1, "plugin room.vel --template loader -o loader --name Velour");
    }
}

#[test]
fn a_macs_has_an_untouched_library_and_its_name_as_text() {
    let sandbox = with_loader(MAC, MACH_O);
    let name = "R&B's_h\u{e4}ll";
    let said = sandbox.ok(&format!("plugin room.vel --template loader -o out --name {name}"));
    if !cfg!(target_os = "macos") {
        said.says("is not signed");
    }
    let mut identifiers = Vec::new();
    for format in ["clap", "vst3"] {
        let contents = format!("out/{name}.{format}/Contents");
        assert_eq!(fs::read(sandbox.path(&format!("{contents}/MacOS/{name}"))).unwrap(), MACH_O);
        let text = sandbox.text(&format!("{contents}/Info.plist"));
        let list = roxmltree::Document::parse(&text).unwrap();
        let value = |key| {
            let key = list.descendants().find(|node| node.text() == Some(key)).unwrap();
            key.next_sibling_element().unwrap().text().unwrap().to_owned()
        };
        assert_eq!([value("CFBundleExecutable"), value("CFBundlePackageType")], [name, "BNDL"]);
        identifiers.push(value("CFBundleIdentifier"));
    }
    assert_ne!(identifiers[0], identifiers[1]);
    assert!(identifiers[0].chars().all(|c| c.is_ascii_alphanumeric() || ".-".contains(c)));

    sandbox.write("out/room.vst3/Contents/Info.plist", "another maker's");
    sandbox.fails(1, "plugin room.vel --template loader -o out").says("was not made from a patch");
    assert!(!sandbox.path("out/room.clap").exists());
}

#[test]
fn a_name_that_windows_cannot_have_is_refused_for_windows() {
    let sandbox = with_loader(WINDOWS, &pe([0x64, 0x86]));
    for name in ["aux", "a:b", "what?"] {
        let arguments = format!("plugin room.vel --template loader -o out --name {name}");
        sandbox.fails(2, &arguments).says("Windows allows no file");
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn both_formats_are_for_one_system() {
    let sandbox = with_loader(WINDOWS, &pe([0x64, 0x86]));
    sandbox.write("loader/Velour.vst3/Contents/x86_64-linux/Velour.so", elf(0x3e));
    sandbox.ok("plugin room.vel --template loader -o out");
    let systems = sandbox.path("out/room.vst3/Contents").read_dir().unwrap();
    assert_eq!(systems.map(|entry| entry.unwrap().file_name()).collect::<Vec<_>>(), ["x86_64-win"]);
    fs::remove_dir_all(sandbox.path("loader/Velour.vst3/Contents/x86_64-win")).unwrap();
    sandbox.fails(1, "plugin room.vel --template loader -o out").says("for Windows on x86-64");
}
