//! Which algorithms are offered.

use std::time::Duration;

use russh::client::{Config, GexParams};
use russh::keys::Algorithm;
use russh::{Preferred, cipher, kex, mac};

/// `recorded` are the types of the keys on record for this host. They go first, or a host with
/// several keys might show one that we cannot check.
pub(super) fn config(legacy: bool, recorded: &[Algorithm]) -> Config {
    let mut preferred = Preferred::default();
    // Many routers have nothing newer than these, and they are sound.
    let curves = [kex::ECDH_SHA2_NISTP256, kex::ECDH_SHA2_NISTP384, kex::ECDH_SHA2_NISTP521];
    let exchanges = preferred.kex.to_mut();
    let slow = exchanges.iter().position(|&name| name == kex::DH_GEX_SHA256).unwrap_or(0);
    exchanges.splice(slow..slow, curves);
    preferred.cipher.to_mut().push(cipher::AES_128_GCM);
    preferred.key.to_mut().retain(|key| *key != Algorithm::Rsa { hash: None });
    if legacy {
        preferred.kex.to_mut().extend([kex::DH_G14_SHA1, kex::DH_GEX_SHA1, kex::DH_G1_SHA1]);
        preferred.key.to_mut().extend([Algorithm::Rsa { hash: None }, Algorithm::Dsa]);
        preferred.mac.to_mut().extend([mac::HMAC_SHA1_ETM, mac::HMAC_SHA1]);
        preferred.cipher.to_mut().extend([
            cipher::AES_256_CBC,
            cipher::AES_192_CBC,
            cipher::AES_128_CBC,
            cipher::TRIPLE_DES_CBC,
        ]);
    }
    let same_type =
        |a: &Algorithm, b: &Algorithm| a == b || (a.clone().is_rsa() && b.clone().is_rsa());
    preferred.key.to_mut().sort_by_key(|key| !recorded.iter().any(|known| same_type(known, key)));
    let small_groups = GexParams::new(2048, 4096, 8192).ok().filter(|_| legacy);
    Config {
        preferred,
        gex: small_groups.unwrap_or_default(),
        keepalive_interval: Some(Duration::from_secs(60)),
        ..Config::default()
    }
}
