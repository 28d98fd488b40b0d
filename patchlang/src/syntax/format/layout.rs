//! Breaks lines, after Wadler's "A prettier printer": a group stays on one line if it fits there.
//! Comments need more than that paper has: they take no room, and they break the groups around them.

const WIDTH: usize = 100;
const INDENT: usize = 4;

pub(super) enum Doc {
    Text(String),
    /// This text, or a line end where its group is broken.
    Break(&'static str),
    /// A space if what follows fits on the line, and else a line end.
    Flow(Box<Doc>),
    LineEnd,
    /// Text that only a broken group has.
    IfBroken(&'static str),
    /// A comment for the end of the present line.
    TrailingComment(String),
    Indented(Vec<Doc>),
    Series(Vec<Doc>),
    Group {
        parts: Vec<Doc>,
        is_forced: bool,
    },
}

impl Doc {
    pub fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    pub fn group(parts: Vec<Self>) -> Self {
        Self::Group { is_forced: parts.iter().any(Self::is_forced), parts }
    }

    fn is_forced(&self) -> bool {
        match self {
            Self::LineEnd => true,
            Self::Group { is_forced, .. } => *is_forced,
            Self::Flow(next) => next.is_forced(),
            Self::Indented(parts) | Self::Series(parts) => parts.iter().any(Self::is_forced),
            _ => false,
        }
    }

    pub fn laid_out(&self) -> String {
        let mut page = OutputText::default();
        let mut pending = vec![LayoutTask { doc: self, indent: 0, is_broken: true }];
        while let Some(task) = pending.pop() {
            let room = WIDTH.saturating_sub(page.column);
            match task.doc {
                Self::Text(text) => page.write(text),
                Self::IfBroken(text) => page.write(if task.is_broken { text } else { "" }),
                Self::Break(text) if !task.is_broken => page.write(text),
                Self::Break(_) | Self::LineEnd => page.end_line(task.indent),
                Self::Flow(next) => {
                    if !task.is_broken || fits(next, &pending, room.saturating_sub(1)) {
                        page.write(" ");
                    } else {
                        page.end_line(task.indent);
                    }
                    pending.push(LayoutTask { doc: next, ..task });
                }
                Self::TrailingComment(comment) => page.remarks.push(comment),
                Self::Series(parts) => pending.extend(task.each(parts)),
                Self::Indented(parts) => {
                    pending.extend(LayoutTask { indent: task.indent + INDENT, ..task }.each(parts));
                }
                Self::Group { parts, is_forced } => {
                    let is_broken =
                        *is_forced || (task.is_broken && !fits(task.doc, &pending, room));
                    pending.extend(LayoutTask { is_broken, ..task }.each(parts));
                }
            }
        }
        page.text
    }
}

#[derive(Clone, Copy)]
struct LayoutTask<'a> {
    doc: &'a Doc,
    indent: usize,
    is_broken: bool,
}

impl<'a> LayoutTask<'a> {
    /// In the order of a stack.
    fn each(self, parts: &'a [Doc]) -> impl Iterator<Item = Self> {
        parts.iter().rev().map(move |doc| Self { doc, ..self })
    }
}

/// Whether `doc` on one line, and what follows it up to the next chance to break, is within `room`.
fn fits(doc: &Doc, following: &[LayoutTask<'_>], mut room: usize) -> bool {
    let mut following = following.iter().rev();
    let mut open = vec![(std::slice::from_ref(doc).iter(), false)];
    loop {
        let Some((parts, is_broken)) = open.last_mut() else {
            let Some(task) = following.next() else { return true };
            open.push((std::slice::from_ref(task.doc).iter(), task.is_broken));
            continue;
        };
        let is_broken = *is_broken;
        let text = match parts.next() {
            None => open.pop().map_or("", |_| ""),
            Some(Doc::LineEnd) => return true,
            Some(Doc::Break(_) | Doc::Flow(_)) if is_broken => return true,
            Some(Doc::Text(text)) => text,
            Some(Doc::Break(text)) => text,
            Some(Doc::IfBroken(text)) if is_broken => text,
            Some(Doc::IfBroken(_) | Doc::TrailingComment(_)) => "",
            Some(Doc::Flow(next)) => {
                open.push((std::slice::from_ref(&**next).iter(), false));
                " "
            }
            Some(Doc::Indented(parts) | Doc::Series(parts) | Doc::Group { parts, .. }) => {
                open.push((parts.iter(), is_broken));
                ""
            }
        };
        let Some(left) = room.checked_sub(text.chars().count()) else { return false };
        room = left;
    }
}

#[derive(Default)]
struct OutputText<'a> {
    text: String,
    column: usize,
    remarks: Vec<&'a str>,
}

impl OutputText<'_> {
    fn write(&mut self, text: &str) {
        self.text += text;
        self.column += text.chars().count();
    }

    fn end_line(&mut self, indent: usize) {
        self.text.truncate(self.text.trim_end_matches(' ').len());
        for (index, remark) in self.remarks.drain(..).enumerate() {
            self.text += &if index == 0 { "  ".into() } else { format!("\n{:indent$}", "") };
            self.text += remark;
        }
        self.text += &format!("\n{:indent$}", "");
        self.column = indent;
    }
}
