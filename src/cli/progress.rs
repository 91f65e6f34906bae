//! A progress bar on stderr, which shows only on a terminal.

use crate::design::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub(super) fn bar(template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(1).with_style(style).with_finish(ProgressFinish::AndClear)
}

pub(super) fn task_bar() -> ProgressBar {
    bar("{msg:12} {wide_bar} {percent:>3}% {elapsed}")
}

impl Progress for ProgressBar {
    fn begin(&self, task: &'static str, steps: usize) {
        self.set_message(task);
        self.set_length(steps as u64);
        self.set_position(0);
    }

    fn advance(&self, steps: usize) {
        self.inc(steps as u64);
    }
}
