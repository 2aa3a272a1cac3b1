//! What befalls daemons that share a database: a paused leader, a lost commit, a database that is away.

use std::time::Duration;

use async_trait::async_trait;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use tokio::time::sleep;

use super::database::Database;
use super::judge::Breach;
use super::lab::Lab;
use super::network::Time;
use super::world::World;
use crate::store::StoreError;
use crate::store::backend::{Election, Generation, Rows, Seat};

/// How long a standby may take to lead, once the leader is gone.
const TAKEOVER_WITHIN: Duration = Duration::from_secs(15);
/// Fixed, since heartbeats are many and a random one would add nothing.
const ROUND_TRIP: Duration = Duration::from_millis(20);

/// What a shared database has besides its tables.
pub struct Sharing {
    seat: Seat,
    /// The daemon that claimed it last.
    leader: usize,
    pub takeovers: u64,
    /// It cannot be reached until then.
    away_until: Time,
    /// The next commit's answer is lost, and this tells whether the commit is made.
    pub lost_commit: Option<bool>,
}

impl Sharing {
    pub fn new() -> Self {
        let seat = Seat { generation: 0, heartbeat: 0, revision: 0, is_vacant: true };
        Self { seat, leader: 0, takeovers: 0, away_until: Time::ZERO, lost_commit: None }
    }

    pub fn heal(&mut self) {
        (self.away_until, self.lost_commit) = (Time::ZERO, None);
    }
}

impl Lab {
    fn seat(&mut self) -> Result<&mut Seat, StoreError> {
        let sharing = self.sharing.as_mut().filter(|it| it.away_until <= self.now);
        sharing.map(|it| &mut it.seat).ok_or(StoreError::Silent(Duration::ZERO))
    }

    fn own_seat(&mut self, generation: Generation) -> Result<&mut Seat, StoreError> {
        let seat = Some(self.seat()?).filter(|it| it.generation == generation && !it.is_vacant);
        seat.ok_or(StoreError::Standby)
    }

    /// Lets a commit in, if it is the leader's.
    pub fn fence(&mut self, generation: Generation) -> Result<(), StoreError> {
        if self.sharing.is_some() {
            self.own_seat(generation)?.revision += 1;
            self.require_leader("commits");
        }
        Ok(())
    }

    /// The daemon that runs now does something that only the leader may.
    pub fn require_leader(&mut self, deed: &str) {
        let (daemon, now) = (self.daemon, self.now);
        let leads = self.sharing.as_ref().is_none_or(|it| it.leader == daemon);
        self.judge
            .require(leads, Breach::TwoLeaders, || format!("daemon {daemon} {deed} at {now:?}"));
    }
}

impl Database {
    async fn call<T>(&self, answer: impl FnOnce(&mut Lab) -> T) -> T {
        let answer = answer(&mut self.0.lock());
        sleep(ROUND_TRIP).await;
        answer
    }
}

#[async_trait]
impl Election for Database {
    async fn seat(&self) -> Result<Seat, StoreError> {
        self.call(|lab| lab.seat().copied()).await
    }

    async fn claim(&self, seen: Seat, generation: Generation) -> Result<(), StoreError> {
        self.call(|lab| {
            let (daemon, seat) = (lab.daemon, lab.seat()?);
            if (seat.generation, seat.heartbeat) != (seen.generation, seen.heartbeat) {
                return Err(StoreError::Standby);
            }
            (seat.generation, seat.is_vacant) = (generation, false);
            lab.note(format_args!("daemon {daemon} leads"));
            let sharing = lab.sharing.as_mut().unwrap();
            sharing.takeovers += u64::from(seen.generation > 0);
            sharing.leader = daemon;
            Ok(())
        })
        .await
    }

    async fn renew(&self, generation: Generation) -> Result<(), StoreError> {
        self.call(|lab| lab.own_seat(generation).map(|seat| seat.heartbeat += 1)).await
    }

    async fn resign(&self, generation: Generation) -> Result<(), StoreError> {
        self.call(|lab| lab.own_seat(generation).map(|seat| seat.is_vacant = true)).await
    }

    async fn snapshot(&self) -> Result<Box<dyn Rows>, StoreError> {
        Ok(Box::new(self.clone()))
    }
}

impl World {
    fn leads(&self) -> bool {
        self.call(async { self.handle().is_leader() })
    }

    /// The daemon must come to lead in time, unless the database is away.
    pub fn await_leader(&self) {
        let (began, away_until) =
            self.with_lab(|lab| (lab.now, lab.sharing.as_ref().map(|it| it.away_until)));
        let end = began.max(away_until.unwrap_or_default()) + TAKEOVER_WITHIN;
        while !self.leads() && self.with_lab(|lab| lab.now < end) {
            self.call(async { sleep(Duration::from_millis(250)).await });
        }
        let leads = self.leads();
        self.with_lab(|lab| lab.judge.require(leads, Breach::NoLeader, || format!("at {end:?}")));
    }

    /// One of the faults of a shared database.
    pub fn unsettle_leader(&mut self, random: &mut ChaCha8Rng) {
        let time = Duration::from_millis(random.random_range(0..20_000));
        let change = |what: &str, change: &dyn Fn(&mut Sharing, Time)| {
            self.with_lab(|lab| {
                lab.note(format_args!("{what}"));
                change(lab.sharing.as_mut().unwrap(), lab.now);
            });
        };
        match random.random_range(0..6) {
            0 => change("the database goes away", &|it, now| it.away_until = now + time),
            1 => change("a commit is to be lost", &|it, _| it.lost_commit = Some(false)),
            2 => change("a commit's answer is to be lost", &|it, _| it.lost_commit = Some(true)),
            _ => self.replace_paused_leader(time, random.random_range(0..8)),
        }
    }

    /// The old leader wakes up a few commits and writes into the new one's term.
    fn replace_paused_leader(&mut self, time: Duration, moments: usize) {
        self.with_lab(|lab| lab.sharing.as_mut().unwrap().lost_commit = None);
        let old = self.pause();
        self.start();
        self.await_leader();
        self.pass(time, moments);
        let new = self.pause();
        self.resume(old);
        self.call(async { sleep(Duration::from_millis(200)).await });
        let leads = self.leads();
        self.with_lab(|lab| leads.then(|| lab.require_leader("believes that it leads")));
        self.kill();
        self.resume(new);
    }
}
