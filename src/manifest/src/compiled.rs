//! Android's binary XML: a string pool, a table of attribute ids, and a chunk for each tag.

use crate::tree::{Attribute, Element, Namespace, TreeBuilder, Value};
use crate::{limits, Diagnostic, Result};

const STRING_POOL: u16 = 0x0001;
const START_ELEMENT: u16 = 0x0102;
const END_ELEMENT: u16 = 0x0103;
const RESOURCE_MAP: u16 = 0x0180;

const CHUNK_HEADER_BYTES: usize = 8;
const ATTRIBUTE_BYTES: usize = 20;
const NO_STRING: u32 = u32::MAX;
const UTF8_POOL: u32 = 0x100;

/// Android knows its attributes by these ids, less 0x01010000, and shrinkers strip the names.
#[rustfmt::skip]
const ATTRIBUTE_IDS: &[(u32, &str)] = &[
    (0x000, "theme"), (0x003, "name"), (0x006, "permission"), (0x007, "readPermission"),
    (0x008, "writePermission"), (0x009, "protectionLevel"), (0x00b, "sharedUserId"),
    (0x00d, "persistent"), (0x00e, "enabled"), (0x00f, "debuggable"), (0x010, "exported"),
    (0x011, "process"), (0x012, "taskAffinity"), (0x014, "finishOnTaskLaunch"),
    (0x015, "clearTaskOnLaunch"), (0x016, "stateNotNeeded"), (0x017, "excludeFromRecents"),
    (0x018, "authorities"), (0x01a, "initOrder"), (0x01b, "grantUriPermissions"),
    (0x01c, "priority"), (0x01d, "launchMode"), (0x01f, "configChanges"), (0x021, "targetPackage"),
    (0x024, "value"), (0x026, "mimeType"), (0x027, "scheme"), (0x028, "host"), (0x029, "port"),
    (0x02a, "path"), (0x02b, "pathPrefix"), (0x02c, "pathPattern"), (0x202, "targetActivity"),
    (0x203, "alwaysRetainTaskState"), (0x204, "allowTaskReparenting"), (0x20c, "minSdkVersion"),
    (0x21b, "versionCode"), (0x21c, "versionName"), (0x22d, "noHistory"),
    (0x270, "targetSdkVersion"), (0x271, "maxSdkVersion"), (0x36a, "stopWithTask"),
    (0x3a9, "isolatedProcess"), (0x3e3, "ssp"), (0x3e4, "sspPrefix"), (0x3e5, "sspPattern"),
    (0x445, "documentLaunchMode"), (0x447, "autoRemoveFromRecents"),
    (0x476, "relinquishTaskIdentity"), (0x4b2, "resumeWhilePausing"),
    (0x547, "recreateOnConfigChanges"), (0x599, "foregroundServiceType"),
];

pub fn is_compiled(bytes: &[u8]) -> bool {
    // The type of the outer chunk, which Android does not check, and the size of its header.
    matches!(bytes, [0 | 3, 0, 8, 0, ..])
}

pub fn parse(bytes: &[u8]) -> Result<Element> {
    let file = Chunk::read(Bytes(bytes))?;
    let (mut document, mut tree) = (Document::default(), TreeBuilder::default());
    let mut rest = file.body;
    while rest.0.len() >= CHUNK_HEADER_BYTES {
        let chunk = Chunk::read(rest)?;
        match chunk.kind {
            STRING_POOL => document.pool = Pool::read(&chunk)?,
            RESOURCE_MAP => document.ids = chunk.body,
            START_ELEMENT => document.start_element(&chunk, &mut tree)?,
            END_ELEMENT => tree.end(),
            _ => {}
        }
        rest = rest.from(chunk.all.0.len())?;
    }
    tree.finish()
}

fn damaged() -> Diagnostic {
    Diagnostic::new("the compiled manifest is damaged or cut short")
}

/// Little-endian data, of which no read goes past the end.
#[derive(Clone, Copy, Default)]
struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    fn from(self, offset: usize) -> Result<Self> {
        self.0.get(offset..).map(Bytes).ok_or_else(damaged)
    }

    fn slice(self, offset: usize, length: usize) -> Result<&'a [u8]> {
        self.from(offset)?.0.get(..length).ok_or_else(damaged)
    }

    fn array<const N: usize>(self, offset: usize) -> Result<[u8; N]> {
        self.from(offset)?.0.first_chunk().copied().ok_or_else(damaged)
    }

    fn u8(self, offset: usize) -> Result<u8> {
        self.array(offset).map(u8::from_le_bytes)
    }

    fn u16(self, offset: usize) -> Result<u16> {
        self.array(offset).map(u16::from_le_bytes)
    }

    fn u32(self, offset: usize) -> Result<u32> {
        self.array(offset).map(u32::from_le_bytes)
    }

    /// The entry `index` of a table of 32-bit numbers.
    fn entry(self, index: u32) -> Result<u32> {
        self.u32((index as usize).saturating_mul(4))
    }
}

struct Chunk<'a> {
    kind: u16,
    all: Bytes<'a>,
    body: Bytes<'a>,
}

impl<'a> Chunk<'a> {
    fn read(bytes: Bytes<'a>) -> Result<Self> {
        let (kind, header, size) = (bytes.u16(0)?, usize::from(bytes.u16(2)?), bytes.u32(4)?);
        if header < CHUNK_HEADER_BYTES {
            return Err(damaged());
        }
        let all = Bytes(bytes.slice(0, size as usize)?);
        Ok(Self { kind, all, body: all.from(header)? })
    }
}

#[derive(Default)]
struct Pool<'a> {
    count: u32,
    offsets: Bytes<'a>,
    strings: Bytes<'a>,
    utf8: bool,
}

impl<'a> Pool<'a> {
    fn read(chunk: &Chunk<'a>) -> Result<Self> {
        Ok(Self {
            count: chunk.all.u32(8)?,
            utf8: chunk.all.u32(16)? & UTF8_POOL != 0,
            strings: chunk.all.from(chunk.all.u32(20)? as usize)?,
            offsets: chunk.body,
        })
    }

    fn get(&self, index: u32) -> Result<String> {
        if index >= self.count {
            return Err(damaged());
        }
        let at = self.strings.from(self.offsets.entry(index)? as usize)?;
        if self.utf8 {
            // The length in characters comes first, then the length in bytes.
            let (length, text) = short_length(short_length(at)?.1)?;
            return Ok(String::from_utf8_lossy(text.slice(0, length)?).into_owned());
        }
        let (length, start) = match usize::from(at.u16(0)?) {
            high @ 0x8000.. => ((high & 0x7fff) << 16 | usize::from(at.u16(2)?), 4),
            length => (length, 2),
        };
        let units = at.slice(start, length.saturating_mul(2))?.chunks_exact(2);
        let units = units.map(|pair| u16::from_le_bytes([pair[0], pair[1]]));
        Ok(char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
    }
}

/// A length of one or two bytes, and what follows it.
fn short_length(at: Bytes<'_>) -> Result<(usize, Bytes<'_>)> {
    Ok(match usize::from(at.u8(0)?) {
        high @ 0x80.. => ((high & 0x7f) << 8 | usize::from(at.u8(1)?), at.from(2)?),
        length => (length, at.from(1)?),
    })
}

#[derive(Default)]
struct Document<'a> {
    pool: Pool<'a>,
    /// The resource ids of the first strings of the pool.
    ids: Bytes<'a>,
    /// Many tags can name one long string, so what is read from the pool is counted.
    budget: crate::tree::Budget,
}

impl Document<'_> {
    fn start_element(&mut self, chunk: &Chunk<'_>, tree: &mut TreeBuilder) -> Result<()> {
        let (line, tag) = (chunk.all.u32(8)?, chunk.body);
        let [start, size, count] = [tag.u16(8)?, tag.u16(10)?, tag.u16(12)?].map(usize::from);
        if count > 0 && size < ATTRIBUTE_BYTES {
            return Err(damaged());
        }
        let mut attributes = Vec::new();
        for position in 0..count.min(limits::ATTRIBUTES + 1) {
            attributes.extend(self.attribute(tag.from(start + position * size)?, line)?);
        }
        tree.start(self.string(tag.u32(4)?, line)?, line, attributes)
    }

    fn attribute(&mut self, bytes: Bytes<'_>, line: u32) -> Result<Option<Attribute>> {
        let (namespace, name, data) = (bytes.u32(0)?, bytes.u32(4)?, bytes.u32(16)?);
        let value = match bytes.u8(15)? {
            0x00 => return Ok(None),
            0x01 if data == 0 => return Ok(None),
            0x01 | 0x02 | 0x07 | 0x08 => Value::Reference(format!("@{data:#010x}")),
            0x03 => Value::Text(self.string(data, line)?),
            _ => Value::Number(data),
        };
        let id = self.ids.entry(name).ok().and_then(|id| id.checked_sub(0x0101_0000));
        let (namespace, name) = match ATTRIBUTE_IDS.iter().find(|(known, _)| Some(*known) == id) {
            Some((_, name)) => (Namespace::Android, (*name).into()),
            None if namespace == NO_STRING => (Namespace::None, self.string(name, line)?),
            None => {
                // Every attribute repeats its namespace, so only an unusual one is counted.
                let uri = self.pool.get(namespace)?;
                let namespace = Namespace::of(Some(&uri));
                self.budget
                    .spend(line, if namespace == Namespace::Other { uri.len() } else { 0 })?;
                (namespace, self.string(name, line)?)
            }
        };
        Ok(Some(Attribute { namespace, name, value }))
    }

    fn string(&mut self, index: u32, line: u32) -> Result<String> {
        let text = self.pool.get(index)?;
        self.budget.spend(line, text.len())?;
        Ok(text)
    }
}
