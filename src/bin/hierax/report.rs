//! What a command prints: the same keys, as a summary or as JSON.

use hierax::{Context, Error, ErrorKind, Result};
use serde_json::{Map, Value};
use std::cell::RefCell;
use std::io::Write;

thread_local! {
    static NOTICES: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Gives a notice of the command's own, which is printed with those of the library.
pub fn notify(text: impl std::fmt::Display) {
    let text = text.to_string();
    NOTICES.with_borrow_mut(|notices| {
        if !notices.contains(&text) {
            notices.push(text);
        }
    });
}

pub fn take_notices(context: &Context) -> Vec<String> {
    std::iter::from_fn(|| context.take_notice()).for_each(notify);
    NOTICES.take()
}

#[derive(Default)]
pub struct Report {
    values: Map<String, Value>,
    json_only: Vec<&'static str>,
    /// The summary cuts its table after so many rows.
    pub most_rows: Option<usize>,
    /// Makes the run fail after the values are printed.
    pub failure: Option<Error>,
}

impl Report {
    pub fn add(&mut self, key: &str, value: impl Into<Value>) {
        self.values.insert(key.into(), value.into());
    }

    pub fn omit_from_summary(&mut self, key: &'static str) {
        self.json_only.push(key);
    }

    pub fn print(mut self, json: bool) -> Result<()> {
        // The notices are on standard error already.
        self.omit_from_summary("notices");
        self.values.retain(|key, _| json || !self.json_only.contains(&key.as_str()));
        let text = if json { format!("{}\n", Value::Object(self.values)) } else { self.summary() };
        match std::io::stdout().write_all(text.as_bytes()) {
            Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
                Err(Error::new(ErrorKind::Io, format_args!("cannot print the result: {cause}")))
            }
            _ => self.failure.map_or(Ok(()), Err),
        }
    }

    /// Lists stand side by side in a table, above the single values.
    fn summary(&self) -> String {
        let is_list =
            |key: &str, value: &Value| value.is_array() && (key != "probe" || value[0].is_array());
        let lists: Vec<_> = self
            .values
            .iter()
            .filter(|(key, value)| is_list(key, value))
            .filter_map(|(key, value)| Some((key, value.as_array()?)))
            .collect();
        let row = |label: String, cells: Vec<String>| {
            let cells: String = cells.iter().map(|cell| format!("  {cell:<20}")).collect();
            format!("{label:>5}{}\n", cells.trim_end())
        };
        let mut text = String::new();
        if let Some((_, first)) = lists.first() {
            text += &row(String::new(), lists.iter().map(|(key, _)| heading(key)).collect());
            let shown = first.len().min(self.most_rows.unwrap_or(usize::MAX));
            for at in 0..shown {
                text += &row(
                    (at + 1).to_string(),
                    lists.iter().map(|(key, list)| readable(key, &list[at])).collect(),
                );
            }
            if shown < first.len() {
                text += &format!("  and {} more, which --json lists\n", first.len() - shown);
            }
        }
        for (key, value) in
            self.values.iter().filter(|(key, value)| !is_list(key, value) && !value.is_null())
        {
            text += &format!("{:<17} {}\n", key.replace('_', " "), readable(key, value));
        }
        text
    }
}

fn heading(key: &str) -> String {
    match key {
        "frequencies" => "frequencies in Hz".into(),
        "running_share" => "running share of the mass in %".into(),
        "probe" => "magnitude and phase of each output".into(),
        _ => key.into(),
    }
}

/// Of a pair `[re, im]`.
fn polar(pair: &Value) -> String {
    let [re, im] = [0, 1].map(|part| pair[part].as_f64().unwrap_or(f64::NAN));
    format!("{:>11.4e} {:>6.1}°", re.hypot(im), im.atan2(re).to_degrees())
}

fn readable(key: &str, value: &Value) -> String {
    let is_error =
        ["residual", "drift", "error", "tolerance"].iter().any(|word| key.contains(word));
    match (value, value.as_f64()) {
        (Value::Array(pairs), _) if key == "probe" && value[0].is_array() => {
            pairs.iter().map(polar).collect::<Vec<_>>().join("  ")
        }
        (Value::Object(parts), _) => {
            parts.iter().map(|(name, part)| format!("{part} {name}")).collect::<Vec<_>>().join(", ")
        }
        (Value::Array(shares), _) if key == "running_share" => {
            let percent = |share: f64| format!("{:5.1} ", 100.0 * share);
            shares.iter().filter_map(Value::as_f64).map(percent).collect()
        }
        (_, Some(bytes)) if key.ends_with("bytes") => {
            format!("{bytes} ({:.1} MiB)", bytes / 1048576.0)
        }
        (_, Some(number)) if key == "seconds" => format!("{number:.3}"),
        (_, Some(number)) if value.is_f64() && is_error => format!("{number:.1e}"),
        (_, Some(number)) if value.is_f64() && (0.1..1e7).contains(&number.abs()) => {
            format!("{number:.10}")
        }
        (_, Some(number)) if value.is_f64() => format!("{number:.10e}"),
        _ => value.to_string(),
    }
}
