//! Converts the line ends of any operating system to `\n`.

/// Rewrites line ends of the kind that the first line has. In a file with Unix line ends, a
/// carriage return is part of some literal, and stays.
#[derive(Debug, Default)]
pub(super) struct LineEnds {
    style: Option<LineEndStyle>,
    /// Whether the previous chunk ended in a carriage return, whose meaning depends on the next
    /// character.
    has_pending_return: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum LineEndStyle {
    Unix,
    Windows,
    ClassicMac,
}

impl LineEnds {
    pub(super) fn append(&mut self, chunk: &str, is_last: bool, out: &mut String) {
        if self.style == Some(LineEndStyle::Unix) || !(self.has_pending_return || chunk.contains('\r')) {
            self.style = self.style.or_else(|| chunk.contains('\n').then_some(LineEndStyle::Unix));
            return out.push_str(chunk);
        }
        for character in chunk.chars() {
            if character == '\n' {
                self.style.get_or_insert(if self.has_pending_return {
                    LineEndStyle::Windows
                } else {
                    LineEndStyle::Unix
                });
            } else {
                self.flush_return(out);
            }
            self.has_pending_return = character == '\r' && self.style != Some(LineEndStyle::Unix);
            if !self.has_pending_return {
                out.push(character);
            }
        }
        if is_last {
            self.flush_return(out);
        }
    }

    fn flush_return(&mut self, out: &mut String) {
        if std::mem::take(&mut self.has_pending_return) {
            out.push(if *self.style.get_or_insert(LineEndStyle::ClassicMac) == LineEndStyle::ClassicMac {
                '\n'
            } else {
                '\r'
            });
        }
    }
}
