//! Between `file:` URIs and paths.

use std::path::{Path, PathBuf};

use gen_lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

#[derive(Clone, Copy, PartialEq, Eq)]
enum PathStyle {
    Unix,
    Windows,
}

const OWN_STYLE: PathStyle = if cfg!(windows) { PathStyle::Windows } else { PathStyle::Unix };

pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    path_in(&uri.0, OWN_STYLE).map(PathBuf::from)
}

pub fn uri_of(path: &Path) -> Uri {
    Uri(uri_in(&path.to_string_lossy(), OWN_STYLE))
}

fn path_in(uri: &str, style: PathStyle) -> Option<String> {
    let (_, rest) =
        uri.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))?;
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/')?),
        None => ("", rest),
    };
    let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let (host, path) = (decoded(host), decoded(path));
    let is_local = host.is_empty() || host.eq_ignore_ascii_case("localhost");
    Some(match style {
        PathStyle::Unix => is_local.then_some(path)?,
        PathStyle::Windows => match path.strip_prefix('/').filter(|rest| has_drive(rest)) {
            Some(on_drive) if is_local => on_drive.into(),
            _ if has_drive(&host) => host + &path,
            _ if host.is_empty() => path,
            _ => format!("//{host}{path}"),
        }
        .replace('/', "\\"),
    })
}

fn uri_in(path: &str, style: PathStyle) -> String {
    let encoded = |text: &str| utf8_percent_encode(text, ESCAPED).to_string();
    if style == PathStyle::Unix {
        return format!("file://{}", encoded(path));
    }
    // A real path has the prefix that lifts the limit on its length.
    let path = path.replace('\\', "/").replace("//?/UNC/", "//").replace("//?/", "");
    match path.strip_prefix("//") {
        Some(on_host) => format!("file://{}", encoded(on_host)),
        None if has_drive(&path) => format!("file:///{}{}", &path[..2], encoded(&path[2..])),
        None => format!("file://{}", encoded(&path)),
    }
}

fn has_drive(path: &str) -> bool {
    matches!(path.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic())
}

#[cfg(test)]
mod tests {
    use super::PathStyle::{Unix, Windows};
    use super::*;

    #[test]
    fn uris_are_read_as_editors_and_rfc_8089_write_them() {
        for (uri, style, path) in [
            ("file:///home/a%20b/h%C3%A4ll.vel", Unix, Some("/home/a b/häll.vel")),
            ("file://localhost/a.vel", Unix, Some("/a.vel")),
            ("file:/a.vel", Unix, Some("/a.vel")),
            ("file://studio/a.vel", Unix, None),
            ("untitled:Untitled-1", Unix, None),
            ("file:///c%3A/My%20Patches/a.vel", Windows, Some(r"c:\My Patches\a.vel")),
            ("file:///C:/a.vel", Windows, Some(r"C:\a.vel")),
            ("file://C:/a.vel", Windows, Some(r"C:\a.vel")),
            ("file://studio/share/a.vel", Windows, Some(r"\\studio\share\a.vel")),
            ("file:////studio/share/a.vel", Windows, Some(r"\\studio\share\a.vel")),
        ] {
            assert_eq!(path_in(uri, style).as_deref(), path, "{uri}");
        }
    }

    #[test]
    fn paths_become_uris() {
        for (path, style, uri) in [
            ("/a b/#1?%.vel", Unix, "file:///a%20b/%231%3F%25.vel"),
            (r"C:\My Patches\a.vel", Windows, "file:///C:/My%20Patches/a.vel"),
            (r"\\?\C:\a.vel", Windows, "file:///C:/a.vel"),
            (r"\\studio\share\a.vel", Windows, "file://studio/share/a.vel"),
            (r"\\?\UNC\studio\share\a.vel", Windows, "file://studio/share/a.vel"),
        ] {
            assert_eq!(uri_in(path, style), uri);
        }
    }
}
