import { deflateRawSync, gzipSync } from "node:zlib";

const SPACE = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"';
const RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/** A workbook whose one sheet has these texts in its first column. */
export function workbookOf(texts: readonly string[]): Buffer {
  const rows = texts.map(
    (text, i) => `<row r="${i + 1}"><c r="A${i + 1}" t="inlineStr"><is><t>${text}</t></is></c></row>`,
  );
  return zipOf({
    "xl/workbook.xml": `<workbook ${SPACE} xmlns:r="${RELATIONS}"><sheets><sheet name="One" sheetId="1" r:id="one"/></sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="one" Type="${RELATIONS}/worksheet" Target="worksheets/sheet1.xml"/></Relationships>`,
    "xl/worksheets/sheet1.xml": `<worksheet ${SPACE}><sheetData>${rows.join("")}</sheetData></worksheet>`,
  });
}

function zipOf(files: Record<string, string>): Buffer {
  const words = (...all: number[]) => Buffer.from(Uint32Array.from(all).buffer);
  const [entries, directory] = [[], []];
  for (const [name, text] of Object.entries(files)) {
    const packed = deflateRawSync(text, { level: 1 });
    // A gzip file ends with the checksum and the size that a zip file wants.
    const trailer = gzipSync(text, { level: 0 }).subarray(-8);
    const facts = Buffer.concat([
      words(20, 8),
      Buffer.alloc(2),
      trailer.subarray(0, 4),
      words(packed.length),
      trailer.subarray(4),
      words(name.length),
    ]);
    const offset = Buffer.concat(entries).length;
    directory.push(words(0x02014b50), Buffer.from([20, 0]), facts, Buffer.alloc(10), words(offset), Buffer.from(name));
    entries.push(words(0x04034b50), facts, Buffer.from(name), packed);
  }
  const [body, listing] = [Buffer.concat(entries), Buffer.concat(directory)];
  const count = Object.keys(files).length;
  return Buffer.concat([
    body,
    listing,
    words(0x06054b50, 0, count * 0x10001, listing.length, body.length),
    Buffer.alloc(2),
  ]);
}
