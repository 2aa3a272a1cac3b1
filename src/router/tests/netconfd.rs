//! NETCONF, against yuma123's netconfd.

use super::sshd::Sshd;
use super::*;
use crate::router::RouterError;

const KEY: &str = "key_file: id";
const OSPF: Protocol = Protocol::Ospf;

async fn configured(router: &dyn Router, protocol: Protocol) -> Vec<Option<Cost>> {
    router.read(protocol).await.unwrap().values().map(|found| found.configured).collect()
}

fn both(costs: &[Option<Cost>]) -> [Edit; 2] {
    [edit("eth0", costs[0]), edit("eth1", costs[1])]
}

#[tokio::test]
async fn costs_change_and_come_back_in_both_framings_and_both_datastores() {
    for framing in ["--protocols=netconf1.0", "--protocols=netconf1.1"] {
        for target in ["--target=candidate", "--target=running"] {
            let Some(server) = Sshd::start("", &[framing, target]).await else { return };
            let router = server.router(KEY, "").unwrap();
            for (protocol, first) in [(OSPF, 10), (Protocol::Ospfv3, 11), (Protocol::Isis, 12)] {
                let (old, new) = ([Some(first), None], [None, Some(120)]);
                assert_eq!(configured(&*router, protocol).await, old);
                let sent = set(&*router, protocol, &both(&new)).await.expect(framing);
                assert_eq!(sent.concat().contains("<confirmed/>"), target.ends_with("candidate"));
                assert_eq!(configured(&*router, protocol).await, new);
                set(&*router, protocol, &both(&old)).await.unwrap();
                assert_eq!(configured(&*router, protocol).await, old);
            }
            let inheriting = &router.read(Protocol::Isis).await.unwrap()["eth1"];
            assert_eq!(
                (inheriting.effective, inheriting.scope_names().as_str()),
                (Some(25), "level 2")
            );
        }
    }
}

#[tokio::test]
async fn saving_copies_to_the_startup_datastore() {
    let Some(server) = Sshd::start("", &["--target=running", "--with-startup=true"]).await else {
        return;
    };
    let router = server.router(KEY, "").unwrap();
    set(&*router, OSPF, &[edit("eth0", Some(4321))]).await.unwrap();
    assert!(!server.read("home/startup.xml").contains("4321"));
    router.save().await.unwrap();
    assert!(server.read("home/startup.xml").contains("4321"));
}

#[tokio::test]
async fn a_held_lock_is_reported_with_its_holder_and_left_alone() {
    let Some(server) = Sshd::start("", &[]).await else { return };
    let [holder, other, lockless] =
        ["", "", "lock: false"].map(|own| server.router(KEY, own).unwrap());
    let held = holder.write(OSPF, &[edit("eth0", Some(50))], AMPLE).await.unwrap();
    let edits = [edit("eth1", Some(60))];
    let error = set(&*other, OSPF, &edits).await.unwrap_err();
    assert!(matches!(error.cause, RouterError::Locked { .. }) && error.untouched, "{error}");
    assert!(error.to_string().contains("held by session"), "{error}");
    assert!(set(&*lockless, OSPF, &edits).await.unwrap_err().untouched);
    held.unconfirmed.unwrap().confirm().await.unwrap();
    set(&*lockless, OSPF, &edits).await.unwrap();
    assert_eq!(configured(&*other, OSPF).await, [Some(50), Some(60)]);
}

#[tokio::test]
async fn a_rejected_value_takes_its_whole_edit_with_it() {
    for target in ["--target=candidate", "--target=running"] {
        let Some(server) = Sshd::start("", &[target]).await else {
            return;
        };
        let [router, other] = ["", ""].map(|own| server.router(KEY, own).unwrap());
        let error = set(&*router, OSPF, &both(&[Some(50), Some(6000)])).await.unwrap_err();
        assert!(error.untouched && error.to_string().contains("invalid-value"), "{error}");
        // Another session gets the lock, and its commit finds nothing left in the candidate.
        set(&*other, OSPF, &[edit("eth1", Some(60))]).await.unwrap();
        assert_eq!(configured(&*router, OSPF).await, [Some(10), Some(60)]);
    }
}

#[tokio::test]
async fn a_confirmed_commit_expires_or_is_cancelled_or_dropped() {
    for framing in ["--protocols=netconf1.0", "--protocols=netconf1.1"] {
        let Some(server) = Sshd::start("", &[framing]).await else { return };
        let router = server.router(KEY, "").unwrap();
        let (old, new) = ([Some(10), None], [Some(50), Some(60)]);
        let begin =
            async |timer| router.write(OSPF, &both(&new), timer).await.map(|it| it.unconfirmed);
        // netconfd looks at its timer only when it has been idle for a while.
        let wait_for_old = async || {
            for _ in 0..30 {
                tokio::time::sleep(Duration::from_secs(2)).await;
                if configured(&*router, OSPF).await == old {
                    return;
                }
            }
            panic!("the commit was never undone");
        };

        let timer = Duration::from_secs(5);
        let pending = begin(timer).await.unwrap().unwrap();
        // netconfd counts whole seconds, so its timer can end before ours.
        tokio::join!(wait_for_old(), tokio::time::sleep(timer));
        assert_eq!(pending.confirm().await, Err(RouterError::Expired { timer }));
        assert_eq!(configured(&*router, OSPF).await, old);

        let pending = begin(AMPLE).await.unwrap().unwrap();
        assert_eq!(configured(&*router, OSPF).await, new);
        pending.cancel().await.unwrap();
        assert_eq!(configured(&*router, OSPF).await, old);

        drop(begin(AMPLE).await.unwrap());
        wait_for_old().await;
        set(&*router, OSPF, &[edit("eth1", Some(7))]).await.unwrap();
        assert_eq!(configured(&*router, OSPF).await, [Some(10), Some(7)]);
    }
}
