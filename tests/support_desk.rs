//! The `support_desk` example, started as a person starts it and called over loopback.

use std::io::{BufRead, BufReader, Lines, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

const HELP: &str = "Type one of: customer NAME, agent NAME, help, quit";
const PATIENCE: Duration = Duration::from_secs(30);

/// Cargo gives tests no path to an example, and `--test` alone does not build one.
fn example(args: &[&str]) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
    cargo.args(["run", "--quiet", "--example", "support_desk", "--"]);
    cargo.args(args);
    cargo
}

struct Desk {
    process: Child,
    log: Receiver<String>,
    address: String,
}

impl Desk {
    fn open() -> Self {
        let mut command = example(&["--listen", "127.0.0.1:0"]);
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(process.stdout.take().unwrap());
        let (record, log) = channel();
        thread::spawn(move || {
            output
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| record.send(line))
        });
        let opening = log.recv().expect("the desk starts");
        let address = opening.rsplit(' ').next().unwrap().to_owned();
        Self {
            process,
            log,
            address,
        }
    }

    fn call(&self) -> Caller {
        let socket = TcpStream::connect(&self.address).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let replies = BufReader::new(socket.try_clone().unwrap()).lines();
        let mut caller = Caller { socket, replies };
        caller.hears(&format!("Welcome to the support desk. {HELP}"));
        caller
    }

    #[track_caller]
    fn join(&self, title: &str) -> Caller {
        let mut caller = self.call();
        caller.joins(title);
        caller
    }

    /// The replies to `input`, sent at once by a caller who then hangs up.
    fn replies_to(&self, input: &[u8]) -> Vec<String> {
        let mut caller = self.call();
        caller.types(input);
        caller.socket.shutdown(Shutdown::Write).unwrap();
        let mut replies: Vec<_> = caller.replies.map(Result::unwrap).collect();
        assert_eq!(replies.pop().unwrap(), "Goodbye.");
        replies
    }

    #[track_caller]
    fn logs(&self, expected: &str) {
        assert_eq!(self.log.recv_timeout(PATIENCE).unwrap(), expected);
    }
}

impl Drop for Desk {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

struct Caller {
    socket: TcpStream,
    replies: Lines<BufReader<TcpStream>>,
}

impl Caller {
    fn types(&mut self, input: impl AsRef<[u8]>) {
        self.socket.write_all(input.as_ref()).unwrap();
    }

    #[track_caller]
    fn hears(&mut self, expected: &str) {
        assert_eq!(self.replies.next().unwrap().unwrap(), expected);
    }

    #[track_caller]
    fn joins(&mut self, title: &str) {
        self.types(format!("{title}\n"));
        self.hears(&format!("You are waiting as {title}."));
    }

    #[track_caller]
    fn gets(&mut self, partner: &str) {
        self.hears(&format!("You are paired with {partner}."));
    }
}

#[test]
fn the_scene_plays_to_its_end() {
    let output = example(&[]).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let story = String::from_utf8(output.stdout).unwrap();
    let ending = "Revoked customer Bakery, who hung up while waiting\n\
                  Paired customer Café 東京 with agent Desk 1\n\
                  Every reply was as expected.\n";
    assert!(story.ends_with(ending), "{story}");
}

#[test]
fn bad_arguments_fail_and_name_the_cause() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    for (args, cause) in [
        (&["--listen"][..], "usage: support_desk [--listen ADDR]"),
        (&["--serve", "now"], "cannot make sense of `--serve now`"),
        (&["--listen=7000"], "cannot listen on `7000`"),
        (
            &["--listen", &taken],
            &format!("cannot listen on `{taken}`"),
        ),
    ] {
        let output = example(args).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{args:?}");
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn customers_are_served_in_order_and_an_agent_can_come_back() {
    let desk = Desk::open();
    let customers = ["customer 1", "customer 2"].map(|title| (title, desk.join(title)));
    let mut agent = desk.call();
    for (title, mut customer) in customers {
        agent.joins("agent A");
        agent.gets(title);
        customer.gets("agent A");
        desk.logs(&format!("Paired {title} with agent A"));
    }
}

#[test]
fn every_way_of_hanging_up_revokes_on_either_side() {
    let ways: [fn(Caller); 4] = [
        drop,
        |mut caller| {
            caller.types("QUIT\r\n");
            caller.hears("Goodbye.");
        },
        |mut caller| caller.types("half a li"),
        // Closing with a reply unread resets the connection.
        |mut caller| {
            caller.types("help\n");
            caller.socket.read_exact(&mut [0]).unwrap();
        },
    ];
    let desk = Desk::open();
    for (role, other) in [("customer", "agent B"), ("agent", "customer B")] {
        let (leaver, stayer) = (format!("{role} gone"), format!("{role} patient"));
        for hang_up in ways {
            let (first, mut second) = (desk.join(&leaver), desk.join(&stayer));
            hang_up(first);
            desk.logs(&format!("Revoked {leaver}, who hung up while waiting"));
            desk.join(other).gets(&stayer);
            second.gets(other);
            assert!(desk.log.recv().unwrap().starts_with("Paired"));
        }
    }
}

#[test]
fn lines_are_understood_as_people_type_them() {
    let desk = Desk::open();
    for typed in [
        "customer Café Größe\r\n",
        "customer Café Größe\r",
        "customer Café Größe",
        "CuStOmEr Café Größe\n",
        " \tcustomer   Café\tGröße  \n",
        "\u{feff}customer Café Größe\r\n",
        "customer\u{a0}Café\u{3000}Größe\u{200b}\n",
        "\n\r\n   \ncustomer Café Größe\n\n \n",
    ] {
        let replies = desk.replies_to(typed.as_bytes());
        assert_eq!(
            replies,
            ["You are waiting as customer Café Größe."],
            "{typed:?}"
        );
    }
    for name in [
        "東京",
        "Київ",
        "Cafe\u{301}",
        "👩\u{200d}🔧",
        "{0} %s \"quit\"",
    ] {
        let replies = desk.replies_to(format!("agent {name}\n").as_bytes());
        assert_eq!(replies, [format!("You are waiting as agent {name}.")]);
    }
    assert!(desk.replies_to(b"").is_empty());
}

#[test]
fn a_character_may_be_split_between_packets() {
    let desk = Desk::open();
    let mut caller = desk.call();
    caller.types(b"help\ncustomer Caf\xc3");
    caller.hears(HELP);
    caller.types(b"\xa9\n");
    caller.hears("You are waiting as customer Café.");
}

#[test]
fn a_bad_line_gets_one_clear_reply_and_costs_nobody_their_place() {
    let desk = Desk::open();
    let (mut clumsy, mut next) = (desk.join("customer 1"), desk.join("customer 2"));
    for (line, complaint) in [
        (
            &b"hello  there"[..],
            &*format!("\"hello there\" is not a command. {HELP}"),
        ),
        (b"Agent ", &format!("a name is missing. {HELP}")),
        (b"agent Caf\xe9", "that line is not UTF-8 text."),
        (b"\xff\xfea\0g\0", "that line is not UTF-8 text."),
        (
            b"agent \x1b[31mred",
            "that line has a control character in it.",
        ),
        (b"agent A\0", "that line has a control character in it."),
        (&[b'x'; 201], "that line is longer than 200 bytes."),
        (&vec![b'x'; 1 << 20], "that line is longer than 200 bytes."),
        (
            b"agent A",
            "you are in a line already. Type quit to leave it.",
        ),
    ] {
        clumsy.types([line, b"\r\nhelp\r\n"].concat());
        clumsy.hears(&format!("Sorry, {complaint}"));
        clumsy.hears(HELP);
    }
    desk.join("agent A").gets("customer 1");
    clumsy.gets("agent A");
    desk.join("agent B").gets("customer 2");
    next.gets("agent B");
}

#[test]
fn the_longest_line_fits_with_either_line_end() {
    let desk = Desk::open();
    let title = format!("{:x<200}", "agent ");
    for end in ["\n", "\r\n"] {
        let replies = desk.replies_to(format!("{title}{end}").as_bytes());
        assert_eq!(replies, [format!("You are waiting as {title}.")]);
    }
}

#[test]
fn a_caller_who_stops_reading_holds_up_nobody() {
    let desk = Desk::open();
    let mut deaf = desk.join("customer 1");
    deaf.types("?\n".repeat(20_000));
    let mut next = desk.join("customer 2");
    desk.join("agent A").gets("customer 1");
    desk.join("agent B").gets("customer 2");
    next.gets("agent B");
}

#[test]
fn a_full_line_says_so_until_somebody_leaves() {
    let desk = Desk::open();
    let mut waiting: Vec<_> = (0..100)
        .map(|n| desk.join(&format!("customer {n}")))
        .collect();
    let mut late = desk.call();
    late.types("customer late\n");
    late.hears("Sorry, the line is full. Try again later.");
    drop(waiting.remove(50));
    desk.logs("Revoked customer 50, who hung up while waiting");
    late.joins("customer late");
}
