//! Notices: what a call that succeeded has assumed, dropped or could not check.

use crate::error::{Message, message};
use arrayvec::ArrayVec;
use core::fmt;

/// The most notices that wait in a context.
const CAPACITY: usize = 12;

/// Something that a call has assumed, dropped or could not check. Its result is usable all the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice(Message);

impl Notice {
    /// One sentence. Its wording may change between releases.
    pub fn message(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// The notices that nobody has read, oldest first. Its room is fixed, so giving one cannot fail.
#[derive(Default)]
pub(crate) struct Notices(ArrayVec<Notice, CAPACITY>);

impl Notices {
    /// A notice that waits already is not repeated. In a full queue, the oldest makes room.
    pub(crate) fn push(&mut self, text: impl fmt::Display) {
        let notice = Notice(message(text));
        if !self.0.contains(&notice) {
            if self.0.is_full() {
                self.pop();
            }
            self.0.push(notice);
        }
    }

    pub(crate) fn pop(&mut self) -> Option<Notice> {
        self.0.pop_at(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::string::ToString;
    use std::vec::Vec;

    #[test]
    fn the_latest_distinct_notices_wait_in_order() {
        let mut notices = Notices::default();
        (0..2 * (CAPACITY + 3)).for_each(|at| notices.push(at / 2));
        let texts: Vec<_> = core::iter::from_fn(|| notices.pop()).map(|n| n.to_string()).collect();
        assert_eq!(texts, (3..CAPACITY + 3).map(|at| at.to_string()).collect::<Vec<_>>());
    }
}
