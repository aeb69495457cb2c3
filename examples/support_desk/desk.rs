//! The desk: two revocable queues, and a zip that pairs their heads.

use std::io;
use std::time::Duration;

use futures::StreamExt;
use revocable::queue::{self, Receiver, Sender, Ticket};
use revocable::{lazy_zip, state::EventState};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio_util::codec::FramedRead;

use crate::command::{Command, Commands, HELP, Role};

const PLACES_IN_LINE: usize = 100;

/// Someone in a line, and the way to tell them whom they got.
struct Caller {
    title: String,
    partners: Sender<String>,
}

#[derive(Clone)]
struct Desk {
    customers: Sender<Caller>,
    agents: Sender<Caller>,
}

pub async fn run(listener: TcpListener, backends: EventState) -> crate::Result {
    backends.all_active().await?;
    println!(
        "All backends are up: the desk is open on {}",
        listener.local_addr()?
    );

    let (customers, waiting_customers) = queue::bounded(PLACES_IN_LINE);
    let (agents, free_agents) = queue::bounded(PLACES_IN_LINE);
    tokio::spawn(pair(waiting_customers, free_agents));
    let desk = Desk { customers, agents };
    loop {
        match listener.accept().await {
            Ok((socket, _)) => drop(tokio::spawn(attend(desk.clone(), socket))),
            Err(error) => {
                // Most likely out of file descriptors, until somebody hangs up.
                eprintln!("Cannot take a call: {error}");
                tokio::time::sleep(Duration::from_millis(250)).await;
            }
        }
    }
}

async fn pair(customers: Receiver<Caller>, agents: Receiver<Caller>) {
    // An ordinary zip would take the first customer and hold them until an agent came, out of
    // reach of a revoke. This one takes both or neither.
    let mut pairs = lazy_zip((customers, agents));
    while let Some((customer, agent)) = pairs.recv().await {
        println!("Paired {} with {}", customer.title, agent.title);
        // These fail only for a caller who has hung up since the pair was made.
        let _ = customer.partners.try_send(agent.title);
        let _ = agent.partners.try_send(customer.title);
    }
}

async fn attend(desk: Desk, mut socket: TcpStream) {
    let (partners, next_partner) = queue::bounded(1);
    let mut call = Call {
        desk,
        partners,
        next_partner,
        place: None,
    };
    // A connection that breaks is one more way to hang up.
    let _ = call.converse(&mut socket).await;
    // Either this revoke gets the caller or the zip did, never both.
    if let Some(Ok(caller)) = call.place.map(|ticket| ticket.revoke()) {
        println!("Revoked {}, who hung up while waiting", caller.title);
    }
    let _ = socket.write_all(b"Goodbye.\r\n").await;
}

/// One connection.
struct Call {
    desk: Desk,
    partners: Sender<String>,
    next_partner: Receiver<String>,
    /// Held from joining a line until the news of a partner.
    place: Option<Ticket<Caller>>,
}

impl Call {
    async fn converse(&mut self, socket: &mut TcpStream) -> io::Result<()> {
        let (input, mut output) = socket.split();
        let mut commands = FramedRead::new(input, Commands::new());
        let mut reply = format!("Welcome to the support desk. {HELP}");
        loop {
            output.write_all(format!("{reply}\r\n").as_bytes()).await?;
            reply = tokio::select! {
                biased;
                Some(partner) = self.next_partner.recv() => {
                    self.place = None;
                    format!("You are paired with {partner}.")
                }
                command = commands.next() => match command.transpose()? {
                    Some(Ok(Command::Join(role, name))) => self.join(role, &name),
                    Some(Ok(Command::Help)) => HELP.into(),
                    Some(Ok(Command::Quit)) | None => return Ok(()),
                    Some(Err(bad_line)) => format!("Sorry, {bad_line}"),
                },
            };
        }
    }

    fn join(&mut self, role: Role, name: &str) -> String {
        if self.place.is_some() {
            return "Sorry, you are in a line already. Type quit to leave it.".into();
        }
        let (line, title) = match role {
            Role::Customer => (&self.desk.customers, format!("customer {name}")),
            Role::Agent => (&self.desk.agents, format!("agent {name}")),
        };
        let caller = Caller {
            title: title.clone(),
            partners: self.partners.clone(),
        };
        self.place = line.try_send(caller).ok();
        match self.place {
            Some(_) => format!("You are waiting as {title}."),
            None => "Sorry, the line is full. Try again later.".into(),
        }
    }
}
