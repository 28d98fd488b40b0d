//! `velour plugin`: packages a patch as a CLAP and VST3 plug-in.

use std::env;
use std::path::PathBuf;

use clap::Args;
use velour_core::Fault;
use velour_files::plugin_files::{
    Attachment, LOADER, Label, Package, Platform, PluginFormat, PluginLibrary,
};
use velour_files::{Failure, Result, staged};
use velour_runtime::instance::Fader;
use velour_runtime::packing;

use crate::flags::PatchFlags;
use crate::terminal;

/// What VST3 has room for.
const LONGEST_NAME_BYTES: usize = 63;

#[derive(Args)]
pub struct Plugin {
    /// The .vel file or bundle
    patch: PathBuf,
    /// The folder to write NAME.clap and NAME.vst3 into
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// What hosts call it. Projects find it by this, so keep it [default: the patch's]
    #[arg(long)]
    name: Option<String>,
    /// The folder with Velour.clap and Velour.vst3, if they are not installed. They can be another system's
    #[arg(long, value_name = "FOLDER")]
    template: Option<PathBuf>,
    #[command(flatten)]
    flags: PatchFlags,
}

impl Plugin {
    pub fn run(self) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        let (name, rate_hz) = (self.name()?, self.flags.rate_or(None));
        let packed = packing::pack(self.flags.compiler(), &self.patch, rate_hz)?;
        let clap = self.template(PluginFormat::Clap, None)?;
        let first = PluginLibrary::read(&clap)?;
        let vst3 = self.template(PluginFormat::Vst3, Some(first.platform))?;
        let loaders = [first, PluginLibrary::read(&vst3)?];
        let packages =
            PluginFormat::ALL.map(|format| Package { format, folder: &self.output, name: &name });
        for (package, loader) in packages.iter().zip(&loaders) {
            staged::check(&package.library(loader.platform))?;
            package.check_for_patch(loader.platform)?;
        }

        if self.flags.beat.is_some() {
            terminal::notices()
                .note("a plug-in takes its tempo from the host, so `--tempo` is not used".into());
        }
        for param in packed
            .patch
            .params
            .iter()
            .filter(|param| Fader::of(param, packed.patch.rate_hz).is_none())
        {
            terminal::notices().note(format!(
                "`{}` is neither a choice nor one number in a range, so only the plug-in's window can set it",
                param.name
            ));
        }
        let attachment =
            Attachment { label: Label { name: name.clone(), rate_hz }, bundle: packed.bundle };
        for (package, loader) in packages.iter().zip(&loaders) {
            package.write(loader, Some(&attachment), &terminal::notices())?;
        }
        let [clap, vst3] = packages.map(Package::path);
        let system = match loaders[0].platform {
            Platform::OWN => String::new(),
            other => format!(", for {other}"),
        };
        terminal::print(&format!("wrote {} and {}{system}", clap.display(), vst3.display()))
    }

    fn name(&self) -> Result<String> {
        let stem = || self.patch.file_stem().unwrap_or_default().to_string_lossy().into();
        let name = self.name.clone().unwrap_or_else(stem);
        let is_odd = |character: char| character.is_control() || "/\\".contains(character);
        if !(1..=LONGEST_NAME_BYTES).contains(&name.len()) || name.contains(is_odd) {
            let fault = Fault::new(format!(
                "a plug-in's name has 1 to {LONGEST_NAME_BYTES} bytes and no slash, unlike {name:?}"
            ));
            return Err(Failure::Usage(fault.hint("give another with `--name`")));
        }
        Ok(name)
    }

    /// The loader's library.
    fn template(&self, format: PluginFormat, platform: Option<Platform>) -> Result<PathBuf> {
        let folders = self.template.clone().map_or_else(|| usual_folders(format), |own| vec![own]);
        let library = |folder: &PathBuf| {
            let package = Package { format, folder, name: LOADER };
            package
                .libraries()
                .find(|path| platform.is_none_or(|own| *path == package.library(own)))
        };
        folders.iter().find_map(library).ok_or_else(|| {
            let place = self
                .template
                .as_ref()
                .map_or("installed".into(), |folder| format!("in {}", folder.display()));
            let system = platform.map_or(String::new(), |platform| format!(", for {platform}"));
            Fault::new(format!("{LOADER}.{} is not {place}{system}", format.extension()))
                .hint("run `scripts/plugin --install`, or give `--template` the folder that `scripts/plugin` writes")
                .into()
        })
    }
}

/// Where `scripts/plugin` builds, and then where hosts look.
fn usual_folders(format: PluginFormat) -> Vec<PathBuf> {
    let program = env::current_exe().unwrap_or_default();
    let built = program.ancestors().skip(1).take(2).map(|folder| folder.join("plugin"));
    built.chain(format.own_folder()).chain(format.shared_folders()).collect()
}
