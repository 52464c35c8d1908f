//! The code pages of DOS, which dBase tables still come in. Web browsers, and so the usual decoder, have only one.

use oem_cp::code_table::DECODING_TABLE_CP_MAP;
use oem_cp::code_table_type::TableType;

use crate::decoder::encoding_named;

#[derive(Clone, Copy)]
pub struct DosPage(&'static TableType);

impl DosPage {
    /// By a name such as `OEM 850`, `cp852` or `437`. `None` if the usual decoder knows it.
    pub fn named(name: &str) -> Option<Self> {
        let bare: String = name.to_lowercase().chars().filter(char::is_ascii_alphanumeric).collect();
        let number = ["oem", "cp", "ibm", "dos", ""].iter().find_map(|word| bare.strip_prefix(word))?.parse().ok()?;
        DECODING_TABLE_CP_MAP.get(&number).filter(|_| encoding_named(name.as_bytes()).is_none()).map(Self)
    }

    /// A byte that the page leaves undefined becomes the replacement character.
    pub fn decode(self, bytes: &[u8]) -> String {
        self.0.decode_string_lossy(bytes)
    }
}
