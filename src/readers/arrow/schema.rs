//! Rewrites an Arrow schema that polars cannot take, and the batches under it.
//!
//! A column of a type that polars fails on becomes one of nulls, which keeps the name of its type. A vector of R's
//! loses the wrapping that would hide its values, and keeps its prototype as a note.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use polars_arrow::io::ipc::format::ipc::planus::{Builder, ReadAsRoot};
use polars_arrow::io::ipc::format::ipc::{
    Field, KeyValue, Message, MessageHeader, MessageRef, MetadataVersion, Null, RecordBatch, Type, UnionMode,
};

use super::sizes::{CONTINUES, Framed};

/// The key of a field's note that holds its prototype in R.
pub const R_PROTOTYPE: &str = "r.prototype";
const EXTENSION: &str = "ARROW:extension:name";
const EXTENSION_NOTE: &str = "ARROW:extension:metadata";

/// The field and all inside it, in the order of a batch's nodes.
fn flattened(field: &Field) -> Vec<&Field> {
    let children = field.children.iter().flatten().filter(|_| field.dictionary.is_none());
    [field].into_iter().chain(children.flat_map(flattened)).collect()
}

fn unknown_type(field: &Field) -> Option<&'static str> {
    match field.type_ {
        Some(Type::ListView(_) | Type::LargeListView(_)) => Some("list_view"),
        Some(Type::RunEndEncoded(_)) => Some("run_end_encoded"),
        Some(Type::Union(_)) => Some("union"),
        Some(Type::Decimal(ref decimal)) if decimal.scale < 0 => Some("decimal with a negative scale"),
        _ => field.children.iter().flatten().find_map(unknown_type),
    }
}

fn note(key: &str, value: &str) -> KeyValue {
    KeyValue { key: Some(key.to_owned()), value: Some(value.to_owned()) }
}

/// The field as polars should see it, or `None` if it can stay as it is.
fn rewritten(field: &Field) -> Option<Field> {
    if let Some(name) = unknown_type(field) {
        let custom_metadata = Some(vec![note(EXTENSION, name)]);
        let type_ = Some(Type::Null(Box::new(Null {})));
        return Some(Field { name: field.name.clone(), nullable: true, type_, custom_metadata, ..Field::default() });
    }

    let value =
        |key| field.custom_metadata.iter().flatten().find(|own| own.key.as_deref() == Some(key))?.value.as_deref();
    let prototype = value(EXTENSION_NOTE).filter(|_| value(EXTENSION) == Some("arrow.r.vctrs"))?;
    Some(Field { custom_metadata: Some(vec![note(R_PROTOTYPE, prototype)]), ..field.clone() })
}

/// How many buffers a node has. A view's further ones are counted in the batch.
fn buffers_of(field: &Field, version: MetadataVersion) -> usize {
    match &field.type_ {
        _ if field.dictionary.is_some() => 2,
        Some(Type::Null(_) | Type::RunEndEncoded(_)) => 0,
        Some(Type::Struct(_) | Type::FixedSizeList(_)) => 1,
        Some(Type::Union(union)) => {
            1 + usize::from(union.mode == UnionMode::Dense) + usize::from(version != MetadataVersion::V5)
        }
        Some(Type::Binary(_) | Type::Utf8(_) | Type::LargeBinary(_) | Type::LargeUtf8(_)) => 3,
        Some(Type::ListView(_) | Type::LargeListView(_)) => 3,
        _ => 2,
    }
}

/// Takes the buffers of the unknown columns off the batch's lists, and leaves each column its first node.
fn drop_unknown(batch: &mut RecordBatch, fields: &[Field], version: MetadataVersion) -> Option<()> {
    let mut nodes = batch.nodes.replace(Vec::new())?.into_iter();
    let mut buffers = batch.buffers.replace(Vec::new())?.into_iter();
    let mut counts = batch.variadic_buffer_counts.take().unwrap_or_default().into_iter();
    for column in fields {
        let is_kept = unknown_type(column).is_none();
        for (place, field) in flattened(column).into_iter().enumerate() {
            let is_view =
                matches!(field.type_, Some(Type::BinaryView(_) | Type::Utf8View(_))) && field.dictionary.is_none();
            let further = if is_view { Some(counts.next()?) } else { None };
            let length = buffers_of(field, version).checked_add(usize::try_from(further.unwrap_or(0)).ok()?)?;
            let (node, own): (_, Vec<_>) = (nodes.next()?, buffers.by_ref().take(length).collect());

            batch.nodes.as_mut()?.extend((is_kept || place == 0).then_some(node));
            if is_kept {
                batch.buffers.as_mut()?.extend(own);
                batch.variadic_buffer_counts.get_or_insert_default().extend(further);
            }
        }
    }
    Some(())
}

fn parse(header: &[u8]) -> Option<Message> {
    MessageRef::read_as_root(header).ok()?.try_into().ok()
}

/// A marker, a length, the header, and padding.
fn framed(message: &Message) -> Vec<u8> {
    let mut header = Builder::new().finish(message, None).to_vec();
    header.resize(header.len().next_multiple_of(8), 0);
    [&CONTINUES[..], &(header.len() as u32).to_le_bytes(), &header].concat()
}

/// The schema's message rewritten, with its fields as they were. `None` if there is no need.
fn rewritten_schema(header: &[u8]) -> Option<(Message, Vec<Field>)> {
    let mut message = parse(header)?;
    let Some(MessageHeader::Schema(schema)) = &mut message.header else { return None };
    let old = schema.fields.take().filter(|fields| fields.iter().any(|field| rewritten(field).is_some()))?;
    schema.fields = Some(old.iter().map(|field| rewritten(field).unwrap_or_else(|| field.clone())).collect());
    Some((message, old))
}

/// The messages of a file or a stream, as a stream that polars can read. `None` if there is no need.
pub fn rewritten_stream(bytes: &[u8], messages: &[Framed]) -> Option<Vec<u8>> {
    let (schema, fields) = rewritten_schema(&bytes[messages.first()?.header.clone()])?;
    let kept = fields.iter().filter(|field| unknown_type(field).is_none()).flat_map(flattened);
    let dictionaries: Vec<i64> = kept.filter_map(|field| Some(field.dictionary.as_ref()?.id)).collect();

    let mut stream = framed(&schema);
    for Framed { header, body } in &messages[1..] {
        let mut message = parse(&bytes[header.clone()])?;
        match message.header.as_mut()? {
            MessageHeader::RecordBatch(batch) => drop_unknown(batch, &fields, message.version)?,
            MessageHeader::DictionaryBatch(batch) if dictionaries.contains(&batch.id) => {}
            _ => continue,
        }
        stream.extend(framed(&message));
        stream.extend(&bytes[body.clone()]);
    }
    Some([&stream[..], &CONTINUES, &[0; 4]].concat())
}

/// The same of the schema that a Parquet file keeps as a note.
pub fn rewritten_note(note: &str) -> Option<String> {
    let bytes = STANDARD.decode(note).ok()?;
    let header = if bytes.starts_with(&CONTINUES) { bytes.get(8..)? } else { &bytes };
    Some(STANDARD.encode(framed(&rewritten_schema(header)?.0)))
}
