//! Writes values into a patch's text as its params' defaults.

use std::path::{Component, Path, PathBuf};

use velour_core::call::Value;
use velour_core::data::Quantity;
use velour_files::portable_paths::resolve_spelling;
use velour_patchlang::{
    CompiledParam, CompiledPatch, LiteralSpan, LiteralSpans, Source, format, literal, literal_with,
    parse_quantity, quoted, replaced,
};

/// The text of `source`, which gave `patch`. If it is to be saved in another `folder`, its paths
/// still lead to the same files.
pub fn with_defaults(
    source: &Source,
    patch: &CompiledPatch,
    values: &[(String, Value)],
    folder: Option<&Path>,
) -> String {
    let LiteralSpans { defaults, strings } = LiteralSpans::of(source);
    let default = |LiteralSpan { bytes, text: name }: LiteralSpan| {
        let (param, (_, value)) =
            (patch.param(&name).ok()?, values.iter().find(|own| own.0 == name)?);
        // A default that follows another param would move with that one.
        let is_same =
            !param.depends_on_params && param.default.as_ref().and_then(literal) == literal(value);
        (!is_same).then(|| Some((bytes, written(param, value, patch.rate_hz)?)))?
    };
    let mut edits: Vec<_> = defaults.into_iter().filter_map(default).collect();
    let path = |LiteralSpan { bytes, text }: LiteralSpan| {
        let is_free = edits.iter().all(|edit| !edit.0.contains(&bytes.start));
        Some((bytes, quoted(&moved(&text, source.folder(), folder.filter(|_| is_free)?)?)))
    };
    let paths: Vec<_> = strings.into_iter().filter_map(path).collect();
    edits.extend(paths);
    edits.sort_by_key(|edit| edit.0.start);
    replaced(source.text(), &edits)
}

/// In the formatter's layout, and with the units that people write.
fn written(param: &CompiledParam, value: &Value, rate_hz: u32) -> Option<String> {
    let readable = |number: Quantity| {
        let (text, amount) = (number.to_string(), number.amount_at(rate_hz.into()));
        let is_faithful = parse_quantity(&text).is_ok_and(|read| {
            (read.amount_at(rate_hz.into()) - amount).abs() <= 1e-15 * amount.abs()
                && (param.range.is_none_or(|(low, _)| low.dimension() != read.dimension())
                    || param.check(&Value::Quantity(read), rate_hz).is_ok())
        });
        if is_faithful { text } else { number.exact_text() }
    };
    let head = format!("param {} = ", param.name);
    let text = literal_with(value, &readable)?;
    let formatted = format(&Source::new(Path::new(""), &format!("{head}{text}")));
    Some(
        formatted
            .ok()
            .and_then(|own| Some(own.strip_prefix(&head)?.trim_end().into()))
            .unwrap_or(text),
    )
}

/// The path from `to` of what `text` names in `from`, if it names something there and that differs.
fn moved(text: &str, from: &Path, to: &Path) -> Option<String> {
    let canonical = |folder: &Path| Path::new(".").join(folder).canonicalize().ok();
    let (from, to) = (canonical(from)?, canonical(to)?);
    let is_there = !text.is_empty()
        && Path::new(text).is_relative()
        && resolve_spelling(&from.join(text)).exists();
    (is_there && from != to).then_some(())?;
    let shared =
        from.components().zip(to.components()).take_while(|(one, other)| one == other).count();
    let up = to.components().skip(shared).map(|_| Component::ParentDir).filter(|_| shared > 0);
    let way: PathBuf = up.chain(from.components().skip(shared)).collect();
    Some(format!("{}/{text}", way.to_str()?.replace(std::path::MAIN_SEPARATOR, "/")))
}
