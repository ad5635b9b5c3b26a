//! The encodings of `-finput-charset`. Without the feature `encodings`, none is known.

#[cfg(feature = "encodings")]
pub(super) struct Encoding(&'static encoding_rs::Encoding);

#[cfg(feature = "encodings")]
impl Encoding {
    /// `name` is in lower case.
    pub fn named(name: &str) -> Option<Self> {
        let label = match name {
            "cp932" | "shift-jis" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            other => other,
        };
        encoding_rs::Encoding::for_label(label.as_bytes()).map(Self)
    }

    /// `None` if encoding the text again would give other bytes.
    pub fn decode(&self, bytes: &[u8]) -> Option<String> {
        let (text, _) = self.0.decode_without_bom_handling(bytes);
        (self.encode(&text)? == bytes).then(|| text.into_owned())
    }

    pub fn encode(&self, text: &str) -> Option<Vec<u8>> {
        let (bytes, _, has_losses) = self.0.encode(text);
        (!has_losses).then(|| bytes.into_owned())
    }
}

#[cfg(not(feature = "encodings"))]
pub(super) enum Encoding {}

#[cfg(not(feature = "encodings"))]
impl Encoding {
    pub fn named(_: &str) -> Option<Self> {
        None
    }

    pub fn decode(&self, _: &[u8]) -> Option<String> {
        match *self {}
    }

    pub fn encode(&self, _: &str) -> Option<Vec<u8>> {
        match *self {}
    }
}
