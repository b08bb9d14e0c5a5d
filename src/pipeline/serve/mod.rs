//! `serve`: tiles over HTTP, straight from tile-set files.

mod catalogue;
mod routes;

pub use catalogue::Catalogue;

use super::Observer;
use crate::error::{Error, ErrorKind, Result};
use http_body_util::Full;
use hyper::body::Bytes;
use hyper_util::rt::{TokioIo, TokioTimer};
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

type Response = hyper::Response<Full<Bytes>>;

pub fn listen(address: SocketAddr) -> Result<TcpListener> {
    let listener = TcpListener::bind(address).map_err(|error| {
        Error::new(ErrorKind::Io, format!("cannot listen on {address}: {}", Error::from(error)))
            .remedy("choose another with --port or --host")
    })?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

/// Answers requests until the process is ended.
pub fn serve(listener: TcpListener, catalogue: Catalogue, observer: Arc<dyn Observer + Send>) -> Result<()> {
    let threads = rayon::current_num_threads();
    // Decoding runs on the blocking threads. A few more than cores let cached tiles pass those being decoded.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(threads)
        .max_blocking_threads(4 * threads)
        .enable_all()
        .build()?;
    let catalogue = Arc::new(catalogue);
    runtime.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                // Out of descriptors, most likely; some connection will close.
                tokio::time::sleep(Duration::from_millis(50)).await;
                continue;
            };
            let _ = stream.set_nodelay(true);
            let (catalogue, observer) = (catalogue.clone(), observer.clone());
            let service = hyper::service::service_fn(move |request: hyper::Request<_>| {
                let (catalogue, observer, head) = (catalogue.clone(), observer.clone(), request.into_parts().0);
                tokio::task::spawn_blocking(move || routes::answer(&catalogue, &head, &*observer))
            });
            let mut http = hyper::server::conn::http1::Builder::new();
            tokio::spawn(
                http.timer(TokioTimer::new())
                    .header_read_timeout(Duration::from_secs(60))
                    .serve_connection(TokioIo::new(stream), service),
            );
        }
    })
}
