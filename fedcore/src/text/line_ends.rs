//! Line ends of any system as `\n`.

/// Rewrites line ends of the kind that the first line has. In a file with Unix line ends, a
/// carriage return is part of some literal, and stays.
#[derive(Debug, Default)]
pub(super) struct LineEnds {
    style: Option<Style>,
    /// A carriage return ended the previous piece; what follows decides what it is.
    is_held: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Style {
    Unix,
    Windows,
    ClassicMac,
}

impl LineEnds {
    pub(super) fn append(&mut self, piece: &str, is_last: bool, out: &mut String) {
        if self.style == Some(Style::Unix) || !(self.is_held || piece.contains('\r')) {
            self.style = self.style.or_else(|| piece.contains('\n').then_some(Style::Unix));
            return out.push_str(piece);
        }
        for character in piece.chars() {
            if character == '\n' {
                self.style.get_or_insert(if self.is_held { Style::Windows } else { Style::Unix });
            } else {
                self.release(out);
            }
            self.is_held = character == '\r' && self.style != Some(Style::Unix);
            if !self.is_held {
                out.push(character);
            }
        }
        if is_last {
            self.release(out);
        }
    }

    fn release(&mut self, out: &mut String) {
        if std::mem::take(&mut self.is_held) {
            out.push(if *self.style.get_or_insert(Style::ClassicMac) == Style::ClassicMac { '\n' } else { '\r' });
        }
    }
}
