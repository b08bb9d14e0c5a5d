//! `mapchain compare`.

use super::Done;
use super::console::{Console, as_text, grouped};
use clap::Args;
use mapchain::compare::{Comparison, Context, Row, compare};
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
        let object = json!({
            "input": as_text(&self.input),
            "rows": comparison.rows,
            "contexts": comparison.contexts,
            "notes": comparison.notes,
        });
        console.result(object, || tables(&comparison));
        Ok(true)
    }
}

/// Chains get a table for each connectivity.
fn chain_connectivity(row: &Row) -> Option<u8> {
    row.connectivity.filter(|_| row.section == "chains")
}

fn tables(comparison: &Comparison) -> String {
    let mut lines = Vec::new();
    let share_a_table = |a: &Row, b: &Row| a.section == b.section && chain_connectivity(a) == chain_connectivity(b);
    for rows in comparison.rows.chunk_by(share_a_table) {
        lines.push(heading(&rows[0]));
        lines.extend(rows.iter().map(row_line));
        let is_of_table = |context: &&Context| Some(context.connectivity) == chain_connectivity(&rows[0]);
        let contexts: Vec<String> = comparison.contexts.iter().filter(is_of_table).map(context_line).collect();
        if !contexts.is_empty() {
            lines.push("  Most used contexts (newest turn first), and how often each turn followed".into());
            lines.extend(contexts);
        }
        lines.push(String::new());
    }
    lines.extend(comparison.notes.iter().cloned());
    lines.push("Every row was decoded again and checked.".into());
    lines.join("\n")
}

fn heading(row: &Row) -> String {
    let (title, unit, estimate) = match chain_connectivity(row) {
        Some(connectivity) => (format!("{connectivity}-connected chain codes"), "bits/symbol", "estimated"),
        None if row.section == "pixels" => ("Samples as symbols".into(), "bits/symbol", ""),
        None if row.bits_per_pixel.is_some() => ("Whole file".into(), "bits/pixel", ""),
        None => ("Whole file".into(), "", ""),
    };
    format!("{title:36}{:>12}{unit:>13}{estimate:>11}{:>10}{:>10}", "bytes", "encode s", "decode s")
}

fn row_line(row: &Row) -> String {
    let shown = |bits: Option<f64>| bits.map(|bits| format!("{bits:.4}")).unwrap_or_default();
    let real = shown(row.bits_per_symbol.or(row.bits_per_pixel));
    let estimated = shown(row.estimated_bits_per_symbol);
    let Row { name, seconds, decode_seconds, .. } = row;
    format!("  {name:34}{:>12}{real:>13}{estimated:>11}{seconds:10.3}{decode_seconds:10.3}", grouped(row.bytes))
}

fn context_line(context: &Context) -> String {
    let turns: String = context.turns.iter().map(u8::to_string).collect();
    let counts: String = context.counts.iter().map(|count| format!("{count:8}")).collect();
    format!("    {:16}{counts}", if turns.is_empty() { "(none)" } else { &turns })
}
