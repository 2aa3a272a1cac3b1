//! Every platform, on a simulated router that fails.

use super::*;
use crate::router::RouterError;
use crate::simulator::{Fault, Injection, Point};

fn once(fault: Fault, point: Point) -> Injection {
    Injection { fault, point, skip: 0, times: 1 }
}

/// The platforms whose timer outlasts the session, so that a lost one leaves it running.
fn has_lasting_timer(platform: Platform) -> bool {
    matches!(
        platform,
        Platform::CiscoIos | Platform::AristaEos | Platform::Junos | Platform::NetconfJunos
    )
}

#[tokio::test]
async fn whatever_fails_a_write_tells_the_truth_and_leaves_no_lock() {
    let faults = [Fault::Refuse, Fault::Drop, Fault::LoseReply, Fault::Unreachable, Fault::Ignore];
    let points = [
        Point::Login,
        Point::Lock,
        Point::Read,
        Point::Edit,
        Point::Commit,
        Point::ReadBack,
        Point::Confirm,
    ];
    let cases = Platform::ALL.map(async |platform| {
        for (fault, point) in
            faults.into_iter().flat_map(|fault| points.map(|point| (fault, point)))
        {
            // No client can tell that a timer still runs. Its undoing shows later, as drift.
            if (fault, point) == (Fault::Ignore, Point::Confirm) {
                continue;
            }
            let case = format!("{platform}: {fault:?} at {point:?}");
            let bench = Bench::start(platform, Protocol::Ospf).await;
            bench.machine().inject(once(fault, point));
            let outcome = bench.set(NEW).await;
            match &outcome {
                Ok(_) => assert_eq!(bench.costs(), NEW, "{case}"),
                Err(error) if error.untouched => {
                    assert_eq!(
                        (bench.costs(), bench.machine().writes()),
                        (OLD.to_vec(), 0),
                        "{case}"
                    );
                }
                Err(_) => {
                    assert!(!matches!(point, Point::Login | Point::Lock | Point::Read), "{case}")
                }
            }
            if fault == Fault::Refuse && matches!(point, Point::Lock | Point::Edit) {
                assert!(
                    outcome.as_ref().is_err_and(|error| error.untouched),
                    "{case}: {outcome:?}"
                );
            }
            bench.machine().heal();
            let cut_short = !matches!(fault, Fault::Refuse) || point == Point::Confirm;
            if !(has_lasting_timer(platform) && cut_short) {
                eventually(&case, || bench.network.locks().is_empty()).await;
                bench.set(NEW).await.expect(&case);
                assert_eq!(bench.costs(), NEW, "{case}");
            }
        }
    });
    futures::future::join_all(cases).await;
}

#[tokio::test]
async fn a_router_that_hangs_runs_into_a_deadline() {
    let points =
        [Point::Login, Point::Lock, Point::Read, Point::Edit, Point::Commit, Point::ReadBack];
    let platforms = [Platform::CiscoIosxr, Platform::NetconfIetf];
    let cases = platforms.into_iter().flat_map(|platform| points.map(|point| (platform, point)));
    let cases = cases.map(async |(platform, point)| {
        let mut bench = Bench::start(platform, Protocol::Ospf).await;
        let ssh = bench.network.ssh(Some(Duration::from_secs(3)));
        bench.reconfigure(|settings| settings.ssh = ssh);
        bench.machine().inject(once(Fault::Hang, point));
        let error = bench.set(NEW).await.unwrap_err();
        assert!(
            matches!(error.cause, RouterError::Timeout { .. }),
            "{platform} {point:?}: {error}"
        );
        eventually("the lock is freed", || bench.network.locks().is_empty()).await;
        assert_eq!(bench.costs(), OLD);
    });
    futures::future::join_all(cases).await;
}

#[tokio::test]
async fn an_operators_lock_is_reported_and_respected() {
    let cases = Platform::ALL.map(async |platform| {
        let bench = Bench::start(platform, Protocol::Ospf).await;
        assert!(bench.machine().hold_lock());
        let error = bench.set(NEW).await.unwrap_err();
        assert!(matches!(error.cause, RouterError::Locked { .. }), "{platform}: {error}");
        assert!(error.untouched && error.cause.is_transient());
        assert_eq!(bench.network.locks(), ["hub"]);
        bench.machine().heal();
        bench.set(NEW).await.unwrap();
    });
    futures::future::join_all(cases).await;
}

#[tokio::test]
async fn a_change_that_cuts_off_new_logins_is_not_confirmed() {
    for platform in Platform::ALL {
        let bench = Bench::start(platform, Protocol::Ospf).await;
        let written = bench.router.write(bench.protocol, &bench.edits(NEW), AMPLE).await.unwrap();
        let Some(pending) = written.unconfirmed else { continue };
        bench.machine().inject(once(Fault::Drop, Point::Login));
        assert!(pending.confirm().await.is_err(), "{platform}");
        assert_eq!(bench.costs(), OLD, "{platform}");
        assert!(bench.network.locks().is_empty(), "{platform}");
    }
}

#[tokio::test]
async fn ios_writes_only_under_a_timer_of_its_own() {
    let bench = Bench::start(Platform::CiscoIos, Protocol::Ospf).await;
    bench.machine().inject(once(Fault::Ignore, Point::Lock));
    let error = bench.set(NEW).await.unwrap_err();
    assert!(error.untouched && error.to_string().contains("no sign of success"), "{error}");

    let trial = [Some(21), Some(30), None];
    drop(bench.router.write(bench.protocol, &bench.edits(trial), AMPLE).await.unwrap());
    let error = bench.set(NEW).await.unwrap_err();
    assert!(error.untouched && matches!(error.cause, RouterError::Locked { .. }), "{error}");
    assert_eq!((bench.costs(), bench.network.locks()), (trial.to_vec(), vec!["hub"]));
}

#[tokio::test]
async fn a_dropped_timed_commit_is_undone_by_the_router() {
    for platform in [Platform::NetconfIetf, Platform::CiscoIosxr] {
        let bench = Bench::start(platform, Protocol::Ospf).await;
        drop(bench.router.write(bench.protocol, &bench.edits(NEW), AMPLE).await.unwrap());
        eventually("the old costs are back", || bench.costs() == OLD).await;
    }
}

#[tokio::test]
async fn sessions_that_eos_kept_from_lost_connections_are_cleared() {
    let bench = Bench::start(Platform::AristaEos, Protocol::Ospf).await;
    for _ in 0..6 {
        bench.machine().inject(once(Fault::Drop, Point::Edit));
        let error = bench.set(NEW).await.unwrap_err();
        assert!(matches!(error.cause, RouterError::ConnectionLost { .. }), "{error}");
    }
    bench.set(NEW).await.unwrap();
}

#[tokio::test]
async fn a_connection_that_died_while_idle_is_replaced() {
    for platform in [Platform::Frr, Platform::NetconfIetf] {
        let bench = Bench::start(platform, Protocol::Ospf).await;
        bench.router.read(bench.protocol).await.unwrap();
        bench.machine().cut_off();
        let error = bench.router.read(bench.protocol).await.unwrap_err();
        assert!(matches!(error, RouterError::Unreachable { .. }), "{error}");
        bench.machine().heal();
        bench.router.read(bench.protocol).await.unwrap();
        bench.machine().cut_off();
        bench.machine().heal();
        bench.set(NEW).await.unwrap();
    }
}

#[tokio::test]
async fn enable_needs_its_password_and_never_shows_it() {
    let mut bench = Bench::start(Platform::CiscoIos, Protocol::Ospf).await;
    bench.machine().set_quirky();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "hunter2\n").unwrap();
    bench.reconfigure(|settings| settings.ssh.enable_password_file = Some(file.path().to_owned()));
    let error = bench.router.read(bench.protocol).await.unwrap_err();
    assert!(matches!(error, RouterError::Login { .. }), "{error}");
    assert!(!format!("{error:?}").contains("hunter2"));
}

#[tokio::test]
async fn the_wrong_platform_fails_before_any_write() {
    for (real, configured) in [
        (Platform::Frr, "netconf-ietf"),
        (Platform::NetconfIetf, "junos"),
        (Platform::CiscoIosxr, "arista-eos"),
    ] {
        let mut bench = Bench::start(real, Protocol::Ospf).await;
        bench.reconfigure(|settings| settings.platform = Some(configured.to_owned()));
        let error = bench.set(NEW).await.unwrap_err();
        assert!(error.untouched && !error.cause.is_transient(), "{configured}: {error}");
    }
}

#[tokio::test]
async fn a_drain_that_the_caller_has_not_seen_is_never_overwritten() {
    for platform in Platform::ALL {
        let bench = Bench::start(platform, Protocol::Ospf).await;
        assert!(bench.machine().set_cost(&bench.names[0], Some(65_535)));
        let error = bench.set(NEW).await.unwrap_err();
        assert!(matches!(error.cause, RouterError::Drained { .. }), "{platform}: {error}");
        assert!(error.untouched && error.cause.is_transient());
        assert_eq!(bench.costs(), [Some(65_535), Some(30), None], "{platform}");
    }
}

#[tokio::test]
async fn a_session_sends_nothing_once_its_lease_has_ended() {
    let (bench, lease) =
        (Bench::start(Platform::Junos, Protocol::Ospf).await, crate::lease::Lease::default());
    let edits = bench.edits(NEW);
    let written = lease.run(bench.router.write(bench.protocol, &edits, AMPLE)).await.unwrap();
    bench.machine().inject(once(Fault::Ignore, Point::Confirm));
    lease.end();
    let confirmed = written.unwrap().unconfirmed.unwrap().confirm().await;
    assert!(matches!(confirmed, Err(RouterError::ConnectionLost { .. })), "{confirmed:?}");
    assert_eq!(bench.machine().faults_waiting(), 1, "the confirmation reached the router");
}
