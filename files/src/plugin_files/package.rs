//! `NAME.clap` or `NAME.vst3`, which is a file or a folder as its system has it.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use velour_core::Fault;
use velour_patchlang::printable;

use super::attachment::Attachment;
use super::library::{Cpu, Platform, PluginLibrary};
use crate::bundle::names;
use crate::error::{Failure, Result};
use crate::notices::Notices;
use crate::staged;

/// The name of the plug-in that plays any patch.
pub const LOADER: &str = "Velour";
const PROPERTY_LIST: &str = "Contents/Info.plist";

#[derive(Clone, Copy, Debug)]
pub enum PluginFormat {
    Clap,
    Vst3,
}

impl PluginFormat {
    pub const ALL: [Self; 2] = [Self::Clap, Self::Vst3];

    pub fn extension(self) -> &'static str {
        match self {
            Self::Clap => "clap",
            Self::Vst3 => "vst3",
        }
    }

    /// Where hosts look for this user's plug-ins.
    pub fn own_folder(self) -> Option<PathBuf> {
        self.folders(Platform::OWN, env::home_dir(), variable).0
    }

    /// Where they look for everyone's.
    pub fn shared_folders(self) -> Vec<PathBuf> {
        self.folders(Platform::OWN, None, variable).1
    }

    fn folders(
        self,
        platform: Platform,
        home: Option<PathBuf>,
        variable: fn(&str) -> Option<PathBuf>,
    ) -> (Option<PathBuf>, Vec<PathBuf>) {
        let (lower, upper) = (self.extension(), &self.extension().to_uppercase());
        match platform {
            Platform::Linux(_) => (
                home.map(|home| home.join(format!(".{lower}"))),
                ["/usr/local/lib", "/usr/lib"].map(|folder| Path::new(folder).join(lower)).into(),
            ),
            Platform::MacOs => {
                let under = |root: PathBuf| root.join("Library/Audio/Plug-Ins").join(upper);
                (home.map(under), vec![under("/".into())])
            }
            Platform::Windows(_) => (
                variable("LOCALAPPDATA").map(|own| own.join("Programs").join("Common").join(upper)),
                variable("COMMONPROGRAMFILES").iter().map(|shared| shared.join(upper)).collect(),
            ),
        }
    }
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

#[derive(Clone, Copy)]
pub struct Package<'a> {
    pub format: PluginFormat,
    pub folder: &'a Path,
    pub name: &'a str,
}

impl Package<'_> {
    /// What a user copies.
    pub fn path(self) -> PathBuf {
        self.folder.join(self.file_name())
    }

    fn file_name(self) -> String {
        format!("{}.{}", self.name, self.format.extension())
    }

    /// Hosts find it only under the package's own name.
    pub fn library(self, platform: Platform) -> PathBuf {
        let (folder, extension) = match (platform, self.format) {
            (Platform::MacOs, _) => ("MacOS", ""),
            (_, PluginFormat::Clap) => return self.path(),
            (Platform::Linux(Cpu::X86_64), _) => ("x86_64-linux", ".so"),
            (Platform::Linux(Cpu::Arm64), _) => ("aarch64-linux", ".so"),
            (Platform::Windows(Cpu::X86_64), _) => ("x86_64-win", ".vst3"),
            (Platform::Windows(Cpu::Arm64), _) => ("arm64-win", ".vst3"),
        };
        self.path().join("Contents").join(folder).join(format!("{}{extension}", self.name))
    }

    /// The libraries that are there, this system's first.
    pub fn libraries(self) -> impl Iterator<Item = PathBuf> {
        let platforms = [Platform::OWN].into_iter().chain(Platform::ALL);
        platforms.map(move |platform| self.library(platform)).filter(|path| path.is_file())
    }

    /// Refuses a name that the system cannot have, and to replace what was not made from a patch.
    pub fn check_for_patch(self, platform: Platform) -> Result<()> {
        let (path, file_name) = (self.path(), self.file_name());
        if matches!(platform, Platform::Windows(_)) && !names::is_portable(&file_name) {
            let fault = Fault::new(format!("Windows allows no file called {file_name}"));
            return Err(Failure::Usage(fault.hint("give another name with `--name`")));
        }
        let described = path.join(PROPERTY_LIST).exists().then(|| self.library(Platform::MacOs));
        let has_no_patch = |library: PathBuf| matches!(Attachment::read(&library), Ok(None));
        if self.libraries().chain(described).any(has_no_patch) {
            let fault =
                format!("{} is there already, and was not made from a patch", path.display());
            return Err(Fault::new(fault)
                .hint("choose another `--name`, or another folder")
                .into());
        }
        Ok(())
    }

    /// With no patch it is the loader. Files are replaced and not written over, as a host may have them open.
    pub fn write(
        self,
        library: &PluginLibrary,
        patch: Option<&Attachment>,
        notices: &Notices,
    ) -> Result<()> {
        let write = |path: &Path, bytes: &[u8]| {
            staged::create_folder_of(path).and_then(|()| staged::write(path, bytes))
        };
        let path = self.library(library.platform);
        let patch = patch.map(Attachment::to_bytes).transpose();
        let patch = patch.map_err(|error| Failure::writing(&path, error))?;
        if library.platform != Platform::MacOs {
            return write(&path, &[&library.bytes[..], &patch.unwrap_or_default()].concat());
        }
        patch.map_or(Ok(()), |patch| write(&Attachment::holder(&path), &patch))?;
        write(&self.path().join(PROPERTY_LIST), self.property_list().as_bytes())?;
        write(&self.path().join("Contents/PkgInfo"), b"BNDL????")?;
        write(&path, &library.bytes)?;
        if let Err(problem) = self.sign() {
            notices.warn(format!(
                "{} is not signed, as {problem}; a host may refuse it until `codesign --force --sign -` has been run on it",
                self.path().display()
            ));
        }
        Ok(())
    }

    fn property_list(self) -> String {
        let name =
            printable(self.name).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        // An identifier has only ASCII letters, digits, dots and hyphens.
        let spelt = |byte: u8| match byte {
            _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
            _ => format!("-{byte:02x}"),
        };
        let own: String = self.name.bytes().map(spelt).collect();
        let identifier = format!("org.velour.{}.{own}", self.format.extension());
        let entries = [
            ("CFBundleExecutable", &*name),
            ("CFBundleIdentifier", &identifier),
            ("CFBundleInfoDictionaryVersion", "6.0"),
            ("CFBundleName", &name),
            ("CFBundlePackageType", "BNDL"),
            ("CFBundleShortVersionString", env!("CARGO_PKG_VERSION")),
            ("CFBundleVersion", env!("CARGO_PKG_VERSION")),
        ]
        .map(|(key, value)| format!("  <key>{key}</key><string>{value}</string>\n"));
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\"><dict>\n{}</dict></plist>\n",
            entries.concat()
        )
    }

    /// With no identity, which is enough on the Mac that does it.
    fn sign(self) -> Result<(), String> {
        if Platform::OWN != Platform::MacOs {
            return Err("this is no Mac".into());
        }
        let path = std::path::absolute(self.path()).map_err(|error| error.to_string())?;
        let signing = Command::new("codesign").args(["--force", "--sign", "-"]).arg(path).output();
        match signing.map_err(|error| format!("codesign did not start: {error}"))? {
            output if output.status.success() => Ok(()),
            output => {
                Err(format!("codesign said: {}", String::from_utf8_lossy(&output.stderr).trim()))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As CLAP's `entry.h` and Steinberg's "Plug-in Locations" give them.
    #[test]
    fn each_system_has_its_folders() {
        let folders = |format: PluginFormat, platform| {
            let (own, shared) =
                format.folders(platform, Some("~".into()), |name| Some(format!("%{name}%").into()));
            let all = own.iter().chain(&shared).map(|path| path.display().to_string());
            all.collect::<Vec<_>>().join(" ").replace('\\', "/")
        };
        assert_eq!(
            folders(PluginFormat::Clap, Platform::Linux(Cpu::Arm64)),
            "~/.clap /usr/local/lib/clap /usr/lib/clap"
        );
        assert_eq!(
            folders(PluginFormat::Vst3, Platform::MacOs),
            "~/Library/Audio/Plug-Ins/VST3 /Library/Audio/Plug-Ins/VST3"
        );
        assert_eq!(
            folders(PluginFormat::Clap, Platform::Windows(Cpu::X86_64)),
            "%LOCALAPPDATA%/Programs/Common/CLAP %COMMONPROGRAMFILES%/CLAP"
        );
    }
}
