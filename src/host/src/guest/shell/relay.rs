//! The host's end of the serial port: it numbers the clients and routes their frames.

use std::collections::HashMap;
use std::io::{self, BufReader};
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::mpsc::{channel, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use nix::unistd::geteuid;

use super::frame::{Frame, FrameKind, FrameWriter};

/// The queue of each connected client.
#[derive(Clone, Default)]
struct Clients(Arc<Mutex<HashMap<u32, Sender<Frame>>>>);

impl Clients {
    fn lock(&self) -> MutexGuard<'_, HashMap<u32, Sender<Frame>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Serves the clients of `listener` until `port` closes.
pub fn serve(listener: UnixListener, port: UnixStream) -> io::Result<()> {
    let clients = Clients::default();
    let (to_guest, accepted) = (FrameWriter::new(port.try_clone()?), clients.clone());
    thread::spawn(move || {
        for (session, client) in (1..).zip(listener.incoming().flatten().filter(is_owner)) {
            if let Err(error) = serve_client(session, client, to_guest.clone(), accepted.clone()) {
                eprintln!("amsd: cannot serve a shell: {error}");
            }
        }
    });
    let mut port = BufReader::new(port);
    while let Ok(frame) = Frame::read(&mut port) {
        if let Some(queue) = clients.lock().get(&frame.session) {
            let _ = queue.send(frame);
        }
    }
    Ok(())
}

/// The guest's root can write to the owner's shared folders, so the socket's mode is not relied on.
fn is_owner(client: &UnixStream) -> bool {
    getsockopt(client, PeerCredentials).is_ok_and(|peer| peer.uid() == geteuid().as_raw())
}

fn serve_client(
    session: u32,
    client: UnixStream,
    to_guest: FrameWriter,
    clients: Clients,
) -> io::Result<()> {
    let to_client = FrameWriter::new(client.try_clone()?);
    let (queue, frames) = channel();
    clients.lock().insert(session, queue);
    thread::Builder::new().spawn(move || {
        frames.iter().try_for_each(|frame| to_client.send(0, frame.kind, &frame.payload))
    })?;
    thread::Builder::new().spawn(move || {
        let mut client = BufReader::new(client);
        while let Ok(frame) = Frame::read(&mut client) {
            to_guest.send(session, frame.kind, &frame.payload)?;
        }
        clients.lock().remove(&session);
        to_guest.send(session, FrameKind::HangUp, &[])
    })?;
    Ok(())
}
