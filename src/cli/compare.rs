//! `mapchain compare`.

use super::Done;
use super::console::{Console, as_text, grouped};
use clap::Args;
use mapchain::compare::{Comparison, Row, compare};
use serde_json::json;
use std::path::PathBuf;

#[derive(Args)]
pub struct Compare {
    /// Anything that `encode` takes
    input: PathBuf,
}

impl Compare {
    pub fn run(self, console: &Console) -> Done {
        console.about(&self.input);
        let comparison = compare(&self.input, console)?;
        let object = json!({"input": as_text(&self.input), "rows": comparison.rows, "contexts": comparison.contexts, "notes": comparison.notes});
        console.result(object, || tables(&comparison));
        Ok(true)
    }
}

fn group_of(row: &Row) -> (&'static str, Option<u8>) {
    (row.section, row.connectivity.filter(|_| row.section == "chains"))
}

fn tables(comparison: &Comparison) -> String {
    let mut lines = Vec::new();
    let bits = |bits: Option<f64>| bits.map(|bits| format!("{bits:.4}")).unwrap_or_default();
    for rows in comparison.rows.chunk_by(|a, b| group_of(a) == group_of(b)) {
        let (title, unit, estimate) = match group_of(&rows[0]) {
            (_, Some(connectivity)) => (format!("{connectivity}-connected chain codes"), "bits/symbol", "estimated"),
            ("pixels", _) => ("Samples as symbols".into(), "bits/symbol", ""),
            _ => ("Whole file".into(), if rows[0].bits_per_pixel.is_some() { "bits/pixel" } else { "" }, ""),
        };
        lines.push(format!("{title:36}{:>12}{unit:>13}{estimate:>11}{:>10}{:>10}", "bytes", "encode s", "decode s"));
        for row in rows {
            let (real, estimated) =
                (bits(row.bits_per_symbol.or(row.bits_per_pixel)), bits(row.estimated_bits_per_symbol));
            lines.push(format!(
                "  {:34}{:>12}{real:>13}{estimated:>11}{:10.3}{:10.3}",
                row.name,
                grouped(row.bytes),
                row.seconds,
                row.decode_seconds
            ));
        }
        let contexts = comparison.contexts.iter().filter(|context| group_of(&rows[0]).1 == Some(context.connectivity));
        for (i, context) in contexts.enumerate() {
            lines.extend(
                (i == 0).then(|| "  Most used contexts (newest turn first), and how often each turn followed".into()),
            );
            let turns: String = context.turns.iter().map(u8::to_string).collect();
            lines.push(format!(
                "    {:16}{}",
                if turns.is_empty() { "(none)" } else { &turns },
                context.counts.iter().map(|count| format!("{count:8}")).collect::<String>()
            ));
        }
        lines.push(String::new());
    }
    lines.extend(comparison.notes.iter().cloned().chain(["Every row was decoded again and checked.".into()]));
    lines.join("\n")
}
