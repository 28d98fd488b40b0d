fn main() {
    // The threads of notify and of the clipboard end just after their owners, and cannot be joined.
    // Their code must not be unloaded under them.
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
