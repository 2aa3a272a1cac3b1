//! Files of tokens, keys, secrets and certificates. A path to the wrong file must not fill the memory.

use std::io::{self, ErrorKind, Read};
use std::path::Path;

use tokio::io::AsyncReadExt;

use super::decode::is_utf16;

/// The limit is four times a system's whole bundle of certificates.
const MAX_SMALL_BYTES: u64 = 1 << 20;

/// Refuses content that is too large or in UTF-16, with [`ErrorKind::InvalidData`].
fn checked(bytes: Vec<u8>) -> io::Result<Vec<u8>> {
    let why = if bytes.len() as u64 > MAX_SMALL_BYTES {
        format!("it is larger than the limit of {} MiB", MAX_SMALL_BYTES >> 20)
    } else if is_utf16(&bytes) {
        "it is in UTF-16; save it as UTF-8".to_owned()
    } else {
        return Ok(bytes);
    };
    Err(io::Error::new(ErrorKind::InvalidData, why))
}

pub(crate) fn read(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(MAX_SMALL_BYTES + 1).read_to_end(&mut bytes)?;
    checked(bytes)
}

pub(crate) fn bytes(path: &Path) -> io::Result<Vec<u8>> {
    read(std::fs::File::open(path)?)
}

pub(crate) async fn bytes_async(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    tokio::fs::File::open(path).await?.take(MAX_SMALL_BYTES + 1).read_to_end(&mut bytes).await?;
    checked(bytes)
}

pub(crate) fn text(path: &Path) -> io::Result<String> {
    String::from_utf8(bytes(path)?)
        .map_err(|_| io::Error::new(ErrorKind::InvalidData, "it is not text in UTF-8"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_read_up_to_the_limit_and_not_in_utf16() {
        let of = |length| read(io::repeat(b'x').take(length)).map_err(|error| error.to_string());
        assert_eq!(of(MAX_SMALL_BYTES).unwrap().len(), 1 << 20);
        assert_eq!(of(u64::MAX).unwrap_err(), "it is larger than the limit of 1 MiB");
        for wide in [&b"\xFF\xFEo\0p\0"[..], b"o\0p\0", b"\0o\0p"] {
            assert_eq!(read(wide).unwrap_err().to_string(), "it is in UTF-16; save it as UTF-8");
        }
    }
}
