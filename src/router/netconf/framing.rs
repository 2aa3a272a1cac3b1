//! The two ways in which messages are told apart (RFC 6242). No I/O.

const END_MARKER: &[u8] = b"]]>]]>";
const LAST_CHUNK: &[u8] = b"\n##\n";
/// Junos reads in blocks of this size. It misses an end marker that straddles two, and hangs up on a
/// chunk that fills several.
const BLOCK: usize = 4096;
/// With its header, it fills one block.
const CHUNK: usize = BLOCK - "\n#4089\n".len();
/// The most that one message may hold.
const LIMIT: usize = 64 << 20;
/// `#`, ten digits and a line end.
const LONGEST_HEADER: usize = 12;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Framing {
    /// NETCONF 1.0, and every hello.
    #[default]
    EndMarker,
    /// NETCONF 1.1.
    Chunked,
}

impl Framing {
    pub fn encode(self, message: &str) -> Vec<u8> {
        let mut message = message.as_bytes().to_vec();
        loop {
            let (mut framed, end) = match self {
                Self::EndMarker => (message.clone(), END_MARKER),
                Self::Chunked => (message.chunks(CHUNK).flat_map(chunk).collect(), LAST_CHUNK),
            };
            if framed.len() % BLOCK + end.len() <= BLOCK {
                framed.extend(end);
                return framed;
            }
            message.push(b' ');
        }
    }
}

fn chunk(bytes: &[u8]) -> Vec<u8> {
    [format!("\n#{}\n", bytes.len()).as_bytes(), bytes].concat()
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FramingError {
    #[error("a message is longer than {} MiB", LIMIT >> 20)]
    TooLong,
    #[error("{0:?} is not a chunk header")]
    BadHeader(String),
}

/// Takes bytes in pieces of any size, and gives whole messages.
#[derive(Default)]
pub struct Decoder {
    /// It may change between two messages, and then applies to bytes that came early too.
    pub framing: Framing,
    input: Vec<u8>,
    /// How much of `input` is used up.
    used: usize,
    message: Vec<u8>,
    /// What is left of the current chunk.
    awaited: usize,
}

impl Decoder {
    pub fn push(&mut self, bytes: &[u8]) {
        self.input.drain(..std::mem::take(&mut self.used));
        self.input.extend_from_slice(bytes);
    }

    /// Whether part of a message has come.
    pub fn is_under_way(&self) -> bool {
        !self.message.trim_ascii_start().is_empty()
    }

    pub fn next_message(&mut self) -> Result<Option<Vec<u8>>, FramingError> {
        let complete = match self.framing {
            Framing::EndMarker => self.read_to_marker()?,
            Framing::Chunked => self.read_chunks()?,
        };
        Ok(complete.then(|| std::mem::take(&mut self.message)))
    }

    fn consume(&mut self, count: usize) {
        self.message.extend_from_slice(&self.input[self.used..self.used + count]);
        self.used += count;
    }

    fn read_to_marker(&mut self) -> Result<bool, FramingError> {
        while self.used < self.input.len() {
            let rest = &self.input[self.used..];
            self.consume(
                rest.iter().position(|&byte| byte == b'>').map_or(rest.len(), |at| at + 1),
            );
            if self.message.ends_with(END_MARKER) {
                self.message.truncate(self.message.len() - END_MARKER.len());
                return Ok(true);
            }
            if self.message.len() > LIMIT {
                return Err(FramingError::TooLong);
            }
        }
        Ok(false)
    }

    fn read_chunks(&mut self) -> Result<bool, FramingError> {
        loop {
            let available = self.awaited.min(self.input.len() - self.used);
            self.consume(available);
            self.awaited -= available;
            if self.awaited > 0 {
                return Ok(false);
            }
            // Servers send too many line ends between chunks, or too few.
            let rest = self.input[self.used..].trim_ascii_start();
            self.used = self.input.len() - rest.len();
            let window = &rest[..rest.len().min(LONGEST_HEADER)];
            let end = window.iter().position(|&byte| byte == b'\n');
            if end.is_none() && window.len() < LONGEST_HEADER {
                return Ok(false);
            }
            let header = &window[..end.unwrap_or(window.len())];
            let bad = || FramingError::BadHeader(String::from_utf8_lossy(header).into_owned());
            self.used += end.ok_or_else(bad)? + 1;
            match header.trim_ascii_end() {
                b"##" if !self.message.is_empty() => return Ok(true),
                [b'#', digits @ ..] if digits.iter().all(u8::is_ascii_digit) => {
                    let size = String::from_utf8_lossy(digits).parse::<u64>().ok();
                    let size = size.filter(|&size| size > 0).ok_or_else(bad)?;
                    if size + self.message.len() as u64 > LIMIT as u64 {
                        return Err(FramingError::TooLong);
                    }
                    self.awaited = size as usize;
                }
                _ => return Err(bad()),
            }
        }
    }
}
