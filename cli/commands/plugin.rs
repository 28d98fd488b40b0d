use std::io::Read;
use std::path::{Path, PathBuf};
use std::{env, fs};

use clap::Args;
use velour_core::Fault;
use velour_runtime::instance::Fader;
use velour_runtime::packing::attachment::{Attachment, Label};
use velour_runtime::{Failure, Result, packing, staged};

use crate::flags::PatchFlags;
use crate::terminal;

const LOADER: &str = "Velour";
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
    /// The folder with Velour.clap and Velour.vst3, if they are not installed
    #[arg(long, value_name = "FOLDER")]
    template: Option<PathBuf>,
    #[command(flatten)]
    flags: PatchFlags,
}

#[derive(Clone, Copy)]
enum Format {
    Clap,
    Vst3,
}

impl Format {
    fn extension(self) -> &'static str {
        match self {
            Self::Clap => "clap",
            Self::Vst3 => "vst3",
        }
    }

    /// What a user copies.
    fn package(self, folder: &Path, name: &str) -> PathBuf {
        folder.join(format!("{name}.{}", self.extension()))
    }

    fn library(self, folder: &Path, name: &str) -> PathBuf {
        let package = self.package(folder, name);
        match self {
            Self::Clap => package,
            Self::Vst3 => package.join(format!("Contents/{}-linux/{name}.so", env::consts::ARCH)),
        }
    }

    /// Where `scripts/plugin` builds, and then where hosts look.
    fn usual_folders(self) -> Vec<PathBuf> {
        let (program, extension) = (env::current_exe().unwrap_or_default(), self.extension());
        let built = program.ancestors().skip(1).take(2).map(|folder| folder.join("plugin"));
        let own = env::home_dir().map(|home| home.join(format!(".{extension}")));
        let shared = ["/usr/local/lib", "/usr/lib"].map(|folder| Path::new(folder).join(extension));
        built.chain(own).chain(shared).collect()
    }
}

impl Plugin {
    pub fn run(self) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        if !cfg!(target_os = "linux") {
            return Err(Fault::new("`plugin` makes plug-ins only on Linux").into());
        }
        let (name, rate_hz) = (self.name()?, self.flags.rate_or(None));
        let packed = packing::pack(self.flags.compiler(), &self.patch, rate_hz)?;
        let formats = [Format::Clap, Format::Vst3];
        let templates = [self.template(formats[0])?, self.template(formats[1])?];
        let libraries = formats.map(|format| format.library(&self.output, &name));
        for library in &libraries {
            staged::refuse_overwriting(
                library,
                templates.iter().chain(&packed.originals).map(PathBuf::as_path),
            )?;
            if library.is_file() && Attachment::read(library).is_ok_and(|patch| patch.is_none()) {
                let fault = Fault::new(format!(
                    "{} is there already, and was not made from a patch",
                    library.display()
                ));
                return Err(fault.hint("choose another `--name`, or another folder").into());
            }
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
        let attachment =
            attachment.to_bytes().map_err(|error| Failure::writing(&self.output, error))?;
        for (template, library) in templates.iter().zip(&libraries) {
            let mut bytes =
                fs::read(template).map_err(|error| Failure::reading(template, error))?;
            bytes.extend(&attachment);
            staged::create_folder_of(library)?;
            staged::write(library, &bytes)?;
        }
        let [clap, vst3] = formats.map(|format| format.package(&self.output, &name));
        terminal::print(&format!("wrote {} and {}", clap.display(), vst3.display()))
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
    fn template(&self, format: Format) -> Result<PathBuf> {
        let folders =
            self.template.clone().map_or_else(|| format.usual_folders(), |folder| vec![folder]);
        let found =
            folders.iter().map(|folder| format.library(folder, LOADER)).find(|path| path.is_file());
        let Some(library) = found else {
            let place = self
                .template
                .as_ref()
                .map_or("installed".into(), |folder| format!("in {}", folder.display()));
            return Err(Fault::new(format!("{LOADER}.{} is not {place}", format.extension()))
                .hint("run `scripts/plugin --install`, or give `--template` the folder that `scripts/plugin` writes")
                .into());
        };
        let mut start = [0; 4];
        let is_library =
            fs::File::open(&library).and_then(|mut file| file.read_exact(&mut start)).is_ok()
                && start == *b"\x7fELF";
        if !is_library || Attachment::read(&library)?.is_some() {
            return Err(Failure::reading(
                &library,
                "it is not the plug-in that `scripts/plugin` builds",
            ));
        }
        Ok(library)
    }
}
