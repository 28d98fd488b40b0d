//! A real client, set up by the lines in the manual.

use std::path::Path;
use std::{env, fs};

use crate::support::*;

#[test]
#[ignore = "needs nvim"]
fn neovim_shows_fixes_completes_renames_and_formats() {
    let sandbox = Sandbox::new();
    let manual = fs::read_to_string(repository("docs/editors.md")).unwrap();
    let setups: Vec<&str> =
        manual.split("```lua\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    sandbox.write(
        "init.lua",
        format!("if vim.lsp.config then\n{}else\n{}end\n", setups[0], setups[1]),
    );
    sandbox.write("lib.vel", "block echo(x) { return x -> delay(5ms) }\n");
    sandbox.write("p.vel", "use \"lib.vel\"\ninput dry\noutput wet\nlet half=30ms/2\nwet = dry\n");
    let own = Path::new(env!("CARGO_BIN_EXE_velour")).parent().unwrap().to_owned();
    let path =
        env::join_paths([own].into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap())));
    let mut command = sandbox.command("nvim");
    command.args(["--headless", "-n", "-i", "NONE", "-u", "init.lua", "p.vel", "-S"]);
    command.arg(repository("tests/fixtures/neovim.lua")).env("PATH", path.unwrap());
    for folder in ["XDG_CACHE_HOME", "XDG_STATE_HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"] {
        command.env(folder, sandbox.path(".home"));
    }
    finish(&mut command, 0);
    let expected = "use \"lib.vel\"\ninput dry\noutput wet\nlet half = 30ms / 2\nlet face = \"😀\"\nwet = dry -> slap()\n";
    assert_eq!(sandbox.text("p.vel"), expected);
    assert_eq!(sandbox.text("lib.vel"), "block slap(x) { return x -> delay(5ms) }\n");
}
