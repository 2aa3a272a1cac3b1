//! The command lines of simulated routers.

use std::collections::VecDeque;

use super::machine::Changes;
use super::server::{Login, Responder, Treatment};
use super::{Point, link_state, shows};
use crate::network::Protocol;
use crate::router::Platform::{self, AristaEos, CiscoIos, CiscoIosxr, Frr, Junos};

pub(super) const ENABLE_PASSWORD: &str = "simulated";
const LONGEST_LINE: usize = 4096;
const PAGE: usize = 3;
const EOS_SESSIONS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Unprivileged,
    Password,
    Operational,
    Configuration,
}

/// What a command prints, or the complaint about it.
type Outcome = Result<String, Complaint>;

enum Complaint {
    Invalid,
    Locked,
}

pub(super) struct Shell {
    login: Login,
    platform: Platform,
    input: Vec<u8>,
    mode: Mode,
    interface: Option<usize>,
    staged: Changes,
    session_name: String,
    /// What the pager has yet to show.
    paged: VecDeque<String>,
}

impl Shell {
    pub fn new(login: Login) -> Self {
        let platform = login.machine().platform;
        let needs_enable = login.quirky && matches!(platform, CiscoIos | AristaEos);
        Self {
            login,
            platform,
            input: Vec::new(),
            mode: if needs_enable { Mode::Unprivileged } else { Mode::Operational },
            interface: None,
            staged: Vec::new(),
            session_name: String::new(),
            paged: VecDeque::new(),
        }
    }

    fn prompt(&self) -> String {
        let host = self.login.machine().hostname();
        let timed = self.login.machine().has_timer();
        let notice =
            if timed { "\n# commit confirmed will be rolled back in 2 minutes" } else { "" };
        match (self.platform, self.mode) {
            (_, Mode::Unprivileged) => format!("{host}>"),
            (_, Mode::Password) => "Password: ".to_owned(),
            (Junos, Mode::Operational) => format!("{notice}\n{{master:0}}\nadmin@{host}> "),
            (Junos, _) => format!("{notice}\n{{master:0}}[edit]\nadmin@{host}# "),
            (Frr, Mode::Operational) => format!("{host}# "),
            (Frr, _) => format!("{host}(config)# "),
            (CiscoIosxr, Mode::Operational) => format!("RP/0/RP0/CPU0:{host}#"),
            (CiscoIosxr, _) => format!("RP/0/RP0/CPU0:{host}(config)#"),
            (_, Mode::Operational) => format!("{host}#"),
            (AristaEos, _) => format!("{host}(config-s-{:.6})#", self.session_name),
            _ => format!("{host:.20}(config)#"),
        }
    }

    fn complain(&self, complaint: &Complaint, line: &str) -> String {
        match (complaint, self.platform) {
            (Complaint::Invalid, Frr) => format!("% Unknown command: {line}"),
            (Complaint::Invalid, Junos) => "   ^\nsyntax error.".to_owned(),
            (Complaint::Invalid, AristaEos) => "% Invalid input".to_owned(),
            (Complaint::Invalid, _) => "   ^\n% Invalid input detected at '^' marker.".to_owned(),
            (Complaint::Locked, Frr) => "% Configuration is locked by other client".to_owned(),
            (Complaint::Locked, Junos) => {
                "error: configuration database locked by:\n  operator terminal p0".to_owned()
            }
            (Complaint::Locked, AristaEos) => "% Error: the configuration is locked".to_owned(),
            (Complaint::Locked, CiscoIosxr) => "% Cannot enter exclusive mode".to_owned(),
            (Complaint::Locked, _) => "Configuration mode is locked by user operator".to_owned(),
        }
    }

    fn execute(&mut self, line: &str, treatment: Treatment) -> Outcome {
        let words: Vec<&str> = line.split_whitespace().collect();
        match (self.mode, &words[..]) {
            (Mode::Password, _) => {
                let right = line == ENABLE_PASSWORD;
                self.mode = if right { Mode::Operational } else { Mode::Unprivileged };
                Ok(if right { "" } else { "% Access denied" }.to_owned())
            }
            (_, []) => Ok(String::new()),
            (Mode::Unprivileged, ["enable"]) => {
                self.mode = Mode::Password;
                Ok(String::new())
            }
            (Mode::Unprivileged, _) => Err(Complaint::Invalid),
            _ if treatment == Treatment::Refuse => Err(Complaint::Invalid),
            (Mode::Operational, _) => self.operate(line, &words, treatment),
            (Mode::Configuration, _) => self.configure(line, &words, treatment),
        }
    }

    fn operate(&mut self, line: &str, words: &[&str], treatment: Treatment) -> Outcome {
        let machine = self.login.machine();
        match (self.platform, words) {
            (_, ["terminal", ..] | ["no", "terminal", ..] | ["set", "cli", ..]) => {
                if self.login.quirky {
                    return Err(Complaint::Invalid);
                }
            }
            (_, ["show", ..]) => {
                let database = || link_state::show(&self.login.world, machine, line);
                let shown = shows::show(machine, line, self.login.quirky);
                return shown.or_else(database).ok_or(Complaint::Invalid);
            }
            (Frr | CiscoIos | AristaEos, ["write", "memory"]) => {
                if treatment == Treatment::Obey {
                    machine.save();
                }
                let eos = self.platform == AristaEos;
                return Ok(if eos { "Copy completed successfully." } else { "[OK]" }.to_owned());
            }
            (CiscoIos, ["configure", "confirm"])
            | (AristaEos, ["configure", "session", _, "commit"]) => {
                if treatment == Treatment::Obey {
                    machine.commit(&[]);
                }
            }
            (CiscoIos, ["configure", "revert", "now"]) => drop(machine.revert()),
            (AristaEos, ["configure", "session", name, "abort"]) => {
                if !self.end_session(name) {
                    machine.revert();
                }
            }
            (_, ["configure", how @ ..]) => return self.enter(how, treatment),
            _ => return Err(Complaint::Invalid),
        }
        Ok(String::new())
    }

    /// False if no such session is pending.
    fn end_session(&self, name: &str) -> bool {
        self.login.machine().named_sessions(|names| {
            names.iter().position(|it| it == name).map(|at| names.remove(at)).is_some()
        })
    }

    fn enter(&mut self, how: &[&str], treatment: Treatment) -> Outcome {
        let (machine, session) = (self.login.machine(), self.login.id);
        if self.platform == CiscoIos && how.contains(&"revert") && machine.has_timer() {
            self.mode = Mode::Configuration;
            return Ok("%Rollback Confirmed Change is already activated on a config".to_owned());
        }
        let mut words = "";
        machine.lock(session).map_err(|_| Complaint::Locked)?;
        if !matches!((self.platform, how), (CiscoIosxr | Junos, ["exclusive"])) {
            machine.unlock(session);
        }
        match (self.platform, how) {
            (Frr | CiscoIos, ["terminal"]) | (CiscoIosxr | Junos, ["exclusive"]) => {}
            (CiscoIos, ["terminal", "revert", "timer", minutes]) => {
                if treatment == Treatment::Obey {
                    machine.start_timer(number(minutes)?.saturating_mul(60), None);
                    words = "Rollback Confirmed Change: Backing up current running config to a-1";
                }
            }
            (AristaEos, ["session", name]) => {
                if machine.named_sessions(|names| names.len()) == EOS_SESSIONS {
                    return Ok("% Maximum number of pending sessions has been reached.".to_owned());
                }
                self.session_name = (*name).to_owned();
                machine.named_sessions(|names| names.push(self.session_name.clone()));
            }
            _ => return Err(Complaint::Invalid),
        }
        self.mode = Mode::Configuration;
        Ok(words.to_owned())
    }

    fn leave(&mut self) {
        self.login.machine().close_session(self.login.id);
        self.end_session(&self.session_name);
        self.staged.clear();
        (self.mode, self.interface) = (Mode::Operational, None);
    }

    fn configure(&mut self, line: &str, words: &[&str], treatment: Treatment) -> Outcome {
        let machine = self.login.machine();
        if let Some((interface, cost)) = self.cost_command(words) {
            let port = interface.map_or(self.interface, |name| machine.find_port(name));
            let cost = cost.map(number).transpose()?;
            let port = port.filter(|_| cost.is_none_or(|cost| machine.accepts(cost)));
            let change = (port.ok_or(Complaint::Invalid)?, cost);
            machine.record(line.to_owned());
            match (treatment, self.platform) {
                (Treatment::Ignore, _) => {}
                (_, Frr | CiscoIos) => machine.change(&[change]),
                _ => self.staged.push(change),
            }
            return Ok(String::new());
        }
        match (self.platform, words) {
            (Frr | CiscoIos | CiscoIosxr | AristaEos, ["interface", name]) => {
                self.interface = Some(machine.find_port(name).ok_or(Complaint::Invalid)?);
            }
            (CiscoIosxr, ["router", "ospf" | "isis", "core"] | ["area", "0"] | ["root"]) => {
                self.interface = None;
            }
            (CiscoIosxr, ["address-family", "ipv4", "unicast"]) => {}
            (Junos, ["rollback", "0"]) => self.staged.clear(),
            (Junos, ["exit", "configuration-mode"])
            | (Frr | CiscoIos | CiscoIosxr, ["end"])
            | (CiscoIosxr | AristaEos, ["abort"]) => self.leave(),
            (CiscoIosxr | AristaEos | Junos, ["commit", timer @ ..]) => {
                return self.commit(timer, treatment);
            }
            _ => return Err(Complaint::Invalid),
        }
        Ok(String::new())
    }

    fn commit(&mut self, timer: &[&str], treatment: Treatment) -> Outcome {
        let machine = self.login.machine();
        let seconds = match (self.platform, timer) {
            (_, []) => None,
            (CiscoIosxr, ["confirmed", seconds]) => Some(number(seconds)?),
            (Junos, ["confirmed", minutes]) => Some(number(minutes)?.saturating_mul(60)),
            (AristaEos, ["timer", clock]) => {
                Some(clock.split(':').try_fold(0_u32, |sum, part| {
                    Ok(sum.saturating_mul(60).saturating_add(number(part)?))
                })?)
            }
            _ => return Err(Complaint::Invalid),
        };
        let staged = std::mem::take(&mut self.staged);
        match seconds {
            _ if treatment == Treatment::Ignore => {}
            None => machine.commit(&staged),
            Some(seconds) => {
                machine
                    .start_timer(seconds, (self.platform == CiscoIosxr).then_some(self.login.id));
                machine.change(&staged);
            }
        }
        if self.platform == AristaEos {
            self.leave();
        }
        Ok(if self.platform == Junos { "commit complete" } else { "" }.to_owned())
    }

    /// For a command that sets or unsets a cost: the interface, if it names one, and the cost.
    fn cost_command<'a>(&self, words: &[&'a str]) -> Option<(Option<&'a str>, Option<&'a str>)> {
        let form = match (self.platform, self.login.machine().protocol) {
            (Frr | CiscoIos | AristaEos, Protocol::Ospf) => "ip ospf cost COST",
            (Frr, Protocol::Ospfv3) => "ipv6 ospf6 cost COST",
            (Frr, _) => "isis metric level-2 COST",
            (CiscoIos, _) => "isis metric COST level-2",
            (AristaEos, _) => "isis metric COST",
            (CiscoIosxr, Protocol::Ospf) => "cost COST",
            (CiscoIosxr, _) => "metric COST",
            (_, Protocol::Ospf) => "protocols ospf area 0.0.0.0 interface NAME metric COST",
            _ => "protocols isis interface NAME level 2 metric COST",
        };
        let (sets, words) = match (self.platform == Junos, words) {
            (true, ["set", rest @ ..]) => (true, rest),
            (true, ["delete", rest @ ..]) | (false, ["no", rest @ ..]) => (false, rest),
            (true, _) => return None,
            (false, _) => (true, words),
        };
        let has_cost = sets || (self.platform == CiscoIos && form.starts_with("isis"));
        let form: Vec<&str> = form.split(' ').filter(|&word| has_cost || word != "COST").collect();
        let pairs = || form.iter().copied().zip(words.iter().copied());
        let fits =
            pairs().all(|(wanted, word)| wanted == word || matches!(wanted, "NAME" | "COST"));
        let blank = |name| pairs().find(|&(wanted, _)| wanted == name).map(|(_, word)| word);
        (fits && form.len() == words.len()).then(|| (blank("NAME"), blank("COST").filter(|_| sets)))
    }

    /// The next page, and then the pager's prompt or the router's.
    fn next_page(&mut self) -> String {
        let pages = self.login.quirky && self.platform != Frr && self.paged.len() > PAGE;
        let count = if pages { PAGE } else { self.paged.len() };
        let page: String = self.paged.drain(..count).map(|line| line + "\n").collect();
        match (pages, self.platform) {
            (true, Junos) => page + "---(more)---",
            (true, _) => page + "\x1b[7m --More-- \x1b[m",
            (false, _) => page + &self.prompt(),
        }
    }

    fn log_line(&self) -> &'static str {
        match self.platform {
            CiscoIos => "*Mar  1 00:01:02.003: %SYS-5-CONFIG_I: Configured from vty0\n",
            CiscoIosxr => {
                "RP/0/RP0/CPU0:Mar  1 00:01:02.003 UTC: config[7]: %MGBL-CONFIG-6-DB_COMMIT : done\n"
            }
            _ => "",
        }
    }
}

fn number(text: &str) -> Result<u32, Complaint> {
    text.parse().map_err(|_| Complaint::Invalid)
}

fn for_terminal(text: &str) -> Vec<u8> {
    text.replace('\n', "\r\n").into_bytes()
}

impl Responder for Shell {
    fn greeting(&mut self) -> Vec<u8> {
        let banner = match self.login.quirky {
            true => "########\n# lab #\n########\n\x1b[1;24r\x1b]0;simulated\x07Simulated-router.",
            false => "\nThis router is simulated.\n\n",
        };
        for_terminal(&format!("{banner}{}", self.prompt()))
    }

    fn push(&mut self, bytes: &[u8]) {
        self.input.extend(bytes.iter().take(LONGEST_LINE.saturating_sub(self.input.len())));
    }

    fn next_request(&mut self) -> Option<String> {
        let ends = |&byte: &u8| !self.paged.is_empty() || matches!(byte, b'\n' | b'\r');
        let line: Vec<u8> = self.input.drain(..=self.input.iter().position(ends)?).collect();
        Some(String::from_utf8_lossy(&line).trim().to_owned())
    }

    fn point(&self, request: &str) -> Option<Point> {
        let words: Vec<&str> = request.split_whitespace().collect();
        Some(match &words[..] {
            ["show", "archive"] | ["show", "configuration", "sessions"] => return None,
            ["show", ..] if self.platform == Frr && link_state::is_command(request) => {
                Point::LinkState
            }
            // A command that is not simulated, such as a route lookup, is refused and triggers no fault.
            ["show", ..] => {
                shows::show(self.login.machine(), request, false).map(|_| Point::Read)?
            }
            ["write", ..] => Point::Save,
            ["configure", "confirm"] | ["configure", "session", _, "commit"] => Point::Confirm,
            ["configure", "revert", ..] | ["configure", "session", _, "abort"] => return None,
            ["configure", ..] => Point::Lock,
            ["commit"] if self.staged.is_empty() => Point::Confirm,
            ["commit", ..] => Point::Commit,
            ["end"] if matches!(self.platform, Frr | CiscoIos) => Point::Commit,
            _ => self.cost_command(&words).map(|_| Point::Edit)?,
        })
    }

    fn answer(&mut self, request: &str, treatment: Treatment) -> Vec<u8> {
        if !self.paged.is_empty() {
            return for_terminal(&format!("\r\x1b[K{}", self.next_page()));
        }
        let echo = match self.mode {
            Mode::Password => String::new(),
            _ if self.login.quirky && !request.is_empty() => request.replace(' ', " x\x08"),
            _ => request.to_owned(),
        };
        let outcome = self.execute(request, treatment);
        let output = outcome.unwrap_or_else(|complaint| self.complain(&complaint, request));
        self.paged = output.lines().map(str::to_owned).collect();
        let logs = self.login.quirky && (request == "end" || request.starts_with("commit"));
        let log = if logs { self.log_line() } else { "" };
        for_terminal(&format!("{echo}\n{}{log}", self.next_page()))
    }
}
