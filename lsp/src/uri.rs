//! Between `file:` URIs and paths.

use std::path::{Path, PathBuf};

use gen_lsp_types::Uri;
use url::Url;

pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    // RFC 8089 also lets a Windows share have four slashes, which `url` does not know.
    let share = uri.0.strip_prefix("file:////").filter(|_| cfg!(windows));
    Url::parse(&share.map_or(uri.0.clone(), |share| format!("file://{share}")))
        .ok()
        .filter(|url| url.scheme() == "file")?
        .to_file_path()
        .ok()
}

pub fn uri_of(path: &Path) -> Uri {
    let url = std::path::absolute(path).ok().and_then(|path| Url::from_file_path(path).ok());
    Uri(url.map(String::from).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uris_are_read_as_editors_and_rfc_8089_write_them() {
        let on_unix = [
            ("file:///home/a%20b/h%C3%A4ll.vel", Some("/home/a b/häll.vel")),
            ("file:///a%20b/%231%3F%25.vel", Some("/a b/#1?%.vel")),
            ("file://localhost/a.vel", Some("/a.vel")),
            ("file:/a.vel", Some("/a.vel")),
            ("file://studio/a.vel", None),
            ("untitled:/Untitled-1", None),
        ];
        let on_windows = [
            ("file:///c%3A/My%20Patches/a.vel", Some(r"c:\My Patches\a.vel")),
            ("file:///C:/a.vel", Some(r"C:\a.vel")),
            ("file://C:/a.vel", Some(r"C:\a.vel")),
            ("file://studio/share/a.vel", Some(r"\\studio\share\a.vel")),
            ("file:////studio/share/a.vel", Some(r"\\studio\share\a.vel")),
        ];
        for &(uri, path) in if cfg!(windows) { &on_windows[..] } else { &on_unix } {
            let path = path.map(PathBuf::from);
            assert_eq!(path_of(&Uri(uri.into())), path, "{uri}");
            assert_eq!(path.as_deref().and_then(|path| path_of(&uri_of(path))), path);
        }
    }
}
