//! Tests on recordings that other people published. They are in the folder `VELOUR_DATA`.

mod absorption;
mod fits;
mod forms;
mod rendering;
mod rooms;
mod systems;

use std::path::PathBuf;

fn data(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("VELOUR_DATA").expect("VELOUR_DATA is not set")).join(name)
}
