//! A progress bar on standard error, if that is a terminal.

use hierax::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::ops::ControlFlow;

/// Clears the bar when dropped.
pub struct Shown(ProgressBar);

pub fn show(context: &Context) -> Result<Option<Shown>> {
    if !std::io::stderr().is_terminal() {
        return Ok(None);
    }
    let style = ProgressStyle::with_template("{msg:14} {bar:40} {percent:>3}%  {elapsed}");
    let bar =
        ProgressBar::new(1000).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let shown = Shown(bar.clone());
    context.set_progress(move |progress| {
        bar.set_message(format!("{:?}", progress.stage));
        bar.set_position((1000.0 * progress.fraction) as u64);
        ControlFlow::Continue(())
    })?;
    Ok(Some(shown))
}

impl Drop for Shown {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
