//! Writes SVG in which every value stays text.

use std::fmt::Display;

use quick_xml::escape::escape;
use unicode_width::UnicodeWidthStr;

pub type Attributes<'a> = &'a [(&'static str, &'a dyn Display)];

#[derive(Default)]
pub struct Svg(String);

impl Svg {
    /// An element with whatever `fill` writes into it.
    pub fn group(&mut self, tag: &str, attributes: Attributes<'_>, fill: impl FnOnce(&mut Self)) {
        self.start(tag, attributes);
        self.0.push('>');
        fill(self);
        self.0.extend(["</", tag, ">\n"]);
    }

    pub fn shape(&mut self, tag: &str, attributes: Attributes<'_>) {
        self.start(tag, attributes);
        self.0.push_str("/>");
    }

    pub fn text(&mut self, tag: &str, attributes: Attributes<'_>, text: &str) {
        self.group(tag, attributes, |svg| svg.escaped(text));
    }

    pub fn finish(self) -> String {
        self.0
    }

    /// An empty value leaves its attribute out.
    fn start(&mut self, tag: &str, attributes: Attributes<'_>) {
        self.0.extend(["<", tag]);
        for (name, value) in attributes {
            let value = value.to_string();
            if !value.is_empty() {
                self.0.extend([" ", name, "=\""]);
                self.escaped(&value);
                self.0.push('"');
            }
        }
    }

    fn escaped(&mut self, text: &str) {
        // XML has no way at all to write these.
        let illegal = |c: char| (c < ' ' && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}');
        self.0.push_str(&escape(text.replace(illegal, "\u{fffd}")));
    }
}

/// A guess at the width of a line, on the generous side, since the font is the viewer's.
pub fn text_width(text: &str, font_size: f64) -> f64 {
    let broad = text.chars().filter(|letter| "mwMW%".contains(*letter)).count();
    (text.width() as f64 + 0.5 * broad as f64) * font_size * 0.62
}

/// A name short enough to stand on the map. Its tooltip has all of it.
pub fn shortened(name: &str) -> String {
    const MOST_CHARACTERS: usize = 20;
    if name.chars().count() <= MOST_CHARACTERS {
        name.to_owned()
    } else {
        name.chars().take(MOST_CHARACTERS - 1).chain(['…']).collect()
    }
}
