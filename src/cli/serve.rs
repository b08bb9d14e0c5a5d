//! `mapchain serve`.

use super::Done;
use super::console::Console;
use clap::Args;
use mapchain::serve::Server;
use serde_json::json;
use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Args)]
pub struct Serve {
    /// Tile sets. Each answers /NAME/Z/X/Y.png and /NAME.json, where NAME is the file's name without .mapc
    #[arg(value_name = "IN.mapc", required = true)]
    inputs: Vec<PathBuf>,
    /// The port; 0 takes any that is free
    #[arg(long, value_name = "P", default_value_t = 8080)]
    port: u16,
    /// The address to listen on; 0.0.0.0 opens the tiles to the whole network
    #[arg(long, value_name = "ADDRESS", default_value_t = Ipv4Addr::LOCALHOST.into())]
    host: IpAddr,
}

impl Serve {
    pub fn run(self, console: &Arc<Console>) -> Done {
        let server = Server::bind(&self.inputs, (self.host, self.port).into())?;
        let url = format!("http://{}/", server.address()?);
        let names = server.names();
        console.result(json!({"url": url, "sets": names}), || {
            format!("serving {} at {url}", mapchain::wording::listed(&names))
        });
        server.run(console.clone())?;
        Ok(true)
    }
}
