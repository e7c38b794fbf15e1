//! Just enough HTTP: a server that slow clients cannot stall, and a client for one request.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::error::Error;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Body, Incoming};
use hyper::service::{Service, service_fn};
use hyper::{Method, Request, Response, StatusCode, header};
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream, ToSocketAddrs};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

const NODE_LIMITS: Limits = Limits { connections: 32, time: Duration::from_secs(10) };
const REQUEST_LIMIT: usize = 16 << 10;
const BODY_LIMIT: usize = 64 << 20;

/// A content type and a body, or the status that says why there is none.
pub type Page = Result<(&'static str, Vec<u8>), StatusCode>;

/// What a server grants its clients.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// One more than this ends the oldest, so idlers cannot lock a scraper out.
    pub connections: usize,
    /// For all of one connection.
    pub time: Duration,
}

/// Answers each GET with what `page` makes of its path, for ever.
pub async fn serve<F>(listener: TcpListener, page: impl Fn(String) -> F + Clone + Send + 'static)
where
    F: Future<Output = Page> + Send + 'static,
{
    let service = service_fn(move |request: Request<Incoming>| {
        let readable = [Method::GET, Method::HEAD].contains(request.method());
        let page = readable.then(|| page(request.uri().path().to_owned()));
        async {
            Ok::<_, Infallible>(respond(match page {
                Some(page) => page.await,
                None => Err(StatusCode::METHOD_NOT_ALLOWED),
            }))
        }
    });
    accept_connections(listener, NODE_LIMITS, move |_| service.clone()).await;
}

/// Gives each connection's one request to the service made for its peer, for ever.
pub async fn accept_connections<S, B>(
    listener: TcpListener,
    limits: Limits,
    service: impl Fn(SocketAddr) -> S,
) where
    S: Service<Request<Incoming>, Response = Response<B>, Error = Infallible> + Send + 'static,
    S::Future: Send,
    B: Body<Data = Bytes> + Send + 'static,
    B::Error: Into<Box<dyn Error + Send + Sync>>,
{
    let mut open: VecDeque<JoinHandle<_>> = VecDeque::new();
    loop {
        let accepted = listener.accept().await;
        open.retain(|connection| !connection.is_finished());
        if (accepted.is_err() || open.len() == limits.connections)
            && let Some(oldest) = open.pop_front()
        {
            oldest.abort();
            let _ = oldest.await;
        }
        let Ok((stream, peer)) = accepted else {
            // Out of file descriptors, most likely: accepting again at once would spin.
            sleep(Duration::from_millis(10)).await;
            continue;
        };
        let connection = hyper::server::conn::http1::Builder::new()
            .keep_alive(false)
            .half_close(true)
            .max_buf_size(REQUEST_LIMIT)
            .serve_connection(TokioIo::new(stream), service(peer));
        open.push_back(tokio::spawn(timeout(limits.time, connection)));
    }
}

fn respond(page: Page) -> Response<Full<Bytes>> {
    let (status, (kind, body)) = match page {
        Ok(content) => (StatusCode::OK, content),
        Err(status) => (status, ("text/plain", format!("{status}\n").into_bytes())),
    };
    Response::builder()
        .status(status)
        .header(header::CONTENT_TYPE, kind)
        .header(header::X_CONTENT_TYPE_OPTIONS, "nosniff")
        .body(body.into())
        .expect("the headers are constants")
}

/// The body at `path`, if the server answers 200 within `time_limit`.
pub async fn get(server: SocketAddr, path: &str, time_limit: Duration) -> io::Result<Bytes> {
    let request = Request::get(path).header(header::HOST, server.to_string()).body(Bytes::new());
    match exchange(server, request.map_err(io::Error::other)?, time_limit).await? {
        (StatusCode::OK, body) => Ok(body),
        (status, _) => Err(io::Error::other(format!("{path} answered {status}"))),
    }
}

/// Sends `request`, and reads the whole answer within `time_limit`.
pub async fn exchange(
    server: impl ToSocketAddrs,
    request: Request<Bytes>,
    time_limit: Duration,
) -> io::Result<(StatusCode, Bytes)> {
    let fetch = async {
        let stream = TokioIo::new(TcpStream::connect(server).await?);
        let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await?;
        let exchange = async move {
            let (head, body) = sender.send_request(request.map(Full::new)).await?.into_parts();
            Ok((head.status, Limited::new(body, BODY_LIMIT).collect().await?.to_bytes()))
        };
        tokio::join!(exchange, connection).0
    };
    let fetched: Result<_, Box<dyn Error + Send + Sync>> = timeout(time_limit, fetch).await?;
    fetched.map_err(io::Error::other)
}

/// Where this host reaches a socket that is bound to `address`.
pub fn reachable(address: SocketAddr) -> SocketAddr {
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => (Ipv4Addr::LOCALHOST, address.port()).into(),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => (Ipv6Addr::LOCALHOST, address.port()).into(),
        _ => address,
    }
}
