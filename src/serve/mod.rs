//! Tiles over HTTP, straight from tile-set files.

mod catalogue;
mod routes;

use crate::{Error, ErrorKind, Observer, Result};
use catalogue::Catalogue;
use http_body_util::Full;
use hyper::body::Bytes;
use hyper_util::rt::{TokioIo, TokioTimer};
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

type Response = hyper::Response<Full<Bytes>>;

/// Decoding runs on blocking threads. A few more than cores let cached tiles pass those being decoded.
const BLOCKING_THREADS_PER_CORE: usize = 4;
const HEADER_TIMEOUT: Duration = Duration::from_secs(60);
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// A tile server that is ready to answer. Each set has `/NAME/Z/X/Y.png` and `/NAME.json`, and `/` is a viewer.
#[non_exhaustive]
pub struct Server {
    catalogue: Catalogue,
    listener: TcpListener,
}

impl std::fmt::Debug for Server {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "Server({:?})", self.names())
    }
}

impl Server {
    /// Opens some files, and listens on an address. Port 0 takes any that is free.
    pub fn bind(files: &[PathBuf], address: SocketAddr) -> Result<Self> {
        let catalogue = Catalogue::open(files)?;
        let listener = TcpListener::bind(address).map_err(|error| {
            Error::from(error)
                .reworded(ErrorKind::Io, |cause| format!("cannot listen on {address}: {cause}"))
                .remedy("choose another with --port or --host")
        })?;
        listener.set_nonblocking(true)?;
        Ok(Self { catalogue, listener })
    }

    /// The address that it listens on.
    pub fn address(&self) -> Result<SocketAddr> {
        Ok(self.listener.local_addr()?)
    }

    /// The names of the sets: a file's name without `.mapc`, and the table's for a GeoPackage with several.
    pub fn names(&self) -> Vec<String> {
        self.catalogue.sets.iter().map(|set| set.name.clone()).collect()
    }

    /// Answers requests until the process is ended, on threads of its own. `observer` is warned of tiles that cannot
    /// be read.
    pub fn run(self, observer: Arc<dyn Observer + Send>) -> Result<()> {
        let threads = rayon::current_num_threads();
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(threads)
            .max_blocking_threads(BLOCKING_THREADS_PER_CORE * threads)
            .enable_all()
            .build()?;
        let catalogue = Arc::new(self.catalogue);
        runtime.block_on(async {
            let listener = tokio::net::TcpListener::from_std(self.listener)?;
            loop {
                match listener.accept().await {
                    Ok((stream, _)) => converse(stream, catalogue.clone(), observer.clone()),
                    // Out of descriptors, most likely; some connection will close.
                    Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
                }
            }
        })
    }
}

/// Starts the task that answers one connection.
fn converse(stream: tokio::net::TcpStream, catalogue: Arc<Catalogue>, observer: Arc<dyn Observer + Send>) {
    let _ = stream.set_nodelay(true);
    let service = hyper::service::service_fn(move |request: hyper::Request<_>| {
        let catalogue = catalogue.clone();
        let observer = observer.clone();
        let (head, _) = request.into_parts();
        tokio::task::spawn_blocking(move || routes::answer(&catalogue, &head, &*observer))
    });
    let mut http = hyper::server::conn::http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT);
    tokio::spawn(http.serve_connection(TokioIo::new(stream), service));
}
