//! Settings that cannot be used are refused at the start, by name.

use super::*;

#[test]
fn each_bad_setting_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("empty", "\n"), ("two", "hunter2\nreload\n"), ("secret", "hunter2\n")] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let cases = [
        (
            "platform: cisco-ios-xr",
            "routers.r1: unknown platform \"cisco-ios-xr\"; the nearest is \"cisco-iosxr\"",
        ),
        ("platform: mine.yaml", "cannot read the platform file"),
        ("host: '192.0.2.1:22'", "with no port"),
        ("platform: bird2", "the nearest is \"bird\""),
        ("platform: bird, prompt: x", "prompt has no meaning on the platform bird"),
        ("platform: bird, vrf: red", "vrf needs process"),
        ("vrf: 'red; reload'", "is not safe in a command"),
        ("host: 'a,*'", "host must be a name or an address"),
        ("level: 3", "level must be 1 or 2"),
        ("area: backbone", "area must be a number or a dotted quad"),
        ("prompt: '('", "prompt: regex parse error"),
        ("lock: false", "lock has no meaning on the platform frr"),
        ("platform: netconf-ietf, launch: cli", "launch has no meaning"),
        ("ssh: {password: hunter2}", "password"),
        ("ssh: {password_file: absent}", "cannot read the password"),
        ("ssh: {password_file: empty}", "is empty"),
        ("ssh: {password_file: two}", "more than one line"),
        ("ssh: {password_env: PATHWEIGHT_TEST_UNSET}", "$PATHWEIGHT_TEST_UNSET: it is not set"),
        ("ssh: {password_file: secret, password_env: HOME}", "not both"),
        ("ssh: {key_file: secret}", "is not a private key"),
        ("ssh: {command_timeout: 0s}", "command_timeout must be more than 0"),
        ("ssh: {max_connections: 4}", "under the top `ssh`"),
        (
            "ssh: {jump: {host: gate, ssh: {key_file: absent}}}",
            "its jump host: cannot use the key_file",
        ),
    ];
    for (setting, words) in cases {
        let error = fleet_from(&format!("routers: {{r1: {{{setting}}}}}"), folder.path()).err();
        let error = error.unwrap_or_else(|| panic!("{setting} was accepted"));
        assert!(error.contains(words) && !error.contains("hunter2"), "{setting}: {error}");
    }
    let fine = "ssh: {password_file: secret}\nrouters: {101: {area: 0, process: 1, ssh: {password_env: PATH}}}";
    assert!(fleet_from(fine, folder.path()).unwrap().get("101").is_some());
}
